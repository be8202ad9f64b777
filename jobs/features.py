"""spark-submit --py-files dist/wedgespark.zip jobs/features.py EDGES --time COLUMN --window 1w --output DIR"""

import sys

from wedgespark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["features", *sys.argv[1:]]))
