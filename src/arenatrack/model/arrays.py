"""Names for the array types in signatures."""

from typing import Any, Literal

from numpy.typing import NDArray

# Shape (height, width), or (height, width, 3) in RGB order; a stack has frames first.
Image = NDArray[Any]
# Shape (n, 2): x right, y down, with the centre of the top-left pixel at (0, 0).
Points = NDArray[Any]
# Shape (n,).
Values = NDArray[Any]
# `luma` is the quick default. `mean` is (R+G+B)/3, and `brightest` is the largest of R, G and B.
# `redness` is R-G and `blueness` is B-(R+G)/2, each with grey in the middle of its range.
Channel = Literal["luma", "mean", "brightest", "redness", "blueness", "rgb"]
