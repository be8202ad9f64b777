"""spark-submit --py-files dist/wedgespark.zip jobs/similar.py EDGES --top 10 --output DIR"""

import sys

from wedgespark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["similar", *sys.argv[1:]]))
