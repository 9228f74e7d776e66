#!/bin/bash
# Makes an excerpt of a text: its first lines. The instruction `lines` says how many.
set -euo pipefail

fail() {
  printf '{"reason": "%s", "message": "%s"}' "$1" "$2" > "$errorfile"
  exit 1
}

# An instruction is the client's text: check it, and always quote it.
lines="${rendition_lines:-10}"
[[ "$lines" =~ ^[1-9][0-9]{0,5}$ ]] || fail GenericError 'lines must be a whole number from 1 to 999999'
[[ -s "$source" ]] || fail SourceCorrupt 'The source is empty'
grep -qI '' "$source" || fail SourceFormatUnsupported 'The source is not text'

head -n "$lines" "$source" > "$rendition"
echo 'text/plain; charset=utf-8' > "$typefile"
