"""The windows. A feed keeps what a block's messages say, and its widget draws that."""
