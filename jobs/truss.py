"""spark-submit --py-files dist/wedgespark.zip jobs/truss.py EDGES --k 4 --output DIR"""

import sys

from wedgespark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["truss", *sys.argv[1:]]))
