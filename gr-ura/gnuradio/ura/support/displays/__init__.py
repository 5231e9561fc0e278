"""The windows. A display block keeps what its messages say, and its widget draws that."""
