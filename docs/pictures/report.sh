#!/bin/sh
# Makes report.png from the result of docs/tutorials/plan-a-day.md: sh docs/pictures/report.sh day/report.html
set -e
picture="$(dirname "$0")/report.png"
chromium --headless $CHROMIUM_FLAGS --hide-scrollbars --window-size=1100,1085 --virtual-time-budget=8000 \
    --screenshot="$picture" "$1"
# A palette makes the file smaller.
python -c 'import sys; from PIL import Image
Image.open(sys.argv[1]).convert("RGB").quantize(256).save(sys.argv[1], optimize=True)' "$picture"
