"""Where a build sees its folders. None of these is a path of the build machine.

componentize-py numbers the folders in the order that `ak-host build` gives them.
"""

STANDARD_LIBRARY = "/python/"
SDK = "/0/"
AUTHOR = "/1/"
PACKAGES = "/2/"
# `ak-host build` leaves `entries.json` here, and looks for `failure.txt`.
EXCHANGE = "/3/"
