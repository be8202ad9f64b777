"""spark-submit --py-files dist/wedgespark.zip jobs/pairs.py EDGES --pairs TABLE --output DIR"""

import sys

from wedgespark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["pairs", *sys.argv[1:]]))
