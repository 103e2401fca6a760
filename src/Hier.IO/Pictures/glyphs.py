"""Draws the letters of PNG maps, so that they need no font on the user's machine. It needs Pillow.

    python3 glyphs.py DejaVuSans.ttf glyphs.gz

Each glyph is its UTF-16 code, its advance, and then (advance + 2) x 22 bytes of ink, starting one pixel to the left.
"""
import gzip, struct, sys
from PIL import Image, ImageDraw, ImageFont

font = ImageFont.truetype(sys.argv[1], 17)
data = b""
for first, last in [(0x20, 0x7E), (0xA0, 0x17F), (0x386, 0x3CE), (0x400, 0x45F), (0x2080, 0x2089), (0x2212, 0x2212)]:
    for code in range(first, last + 1):
        advance = round(font.getlength(chr(code)))
        image = Image.new("L", (advance + 2, 22))
        ImageDraw.Draw(image).text((1, 1), chr(code), 255, font)
        data += struct.pack("<HB", code, advance) + image.tobytes()
with open(sys.argv[2], "wb") as file:
    file.write(gzip.compress(data, mtime=0))
