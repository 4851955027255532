"""The two phases of IGS-BCD as the paper gives them."""
