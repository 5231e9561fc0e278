"""Bare frames: the paper's symbols back to back, with no pulse, beacon or radio."""
