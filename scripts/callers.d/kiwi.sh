# shellcheck shell=bash disable=SC2154
# packages: kiwi
# Its file system classes only: a whole build needs a network.
touch "$tree/etc/excluded"
python3 - "$tree" <<'PYTHON'
import sys
from kiwi.filesystem.erofs import FileSystemEroFs
from kiwi.filesystem.squashfs import FileSystemSquashFs

FileSystemSquashFs(None, sys.argv[1]).create_on_file("a.squashfs", exclude=["etc/excluded"])
FileSystemEroFs(None, sys.argv[1]).create_on_file("a.erofs", exclude=["etc/excluded"])
PYTHON
rm "$tree/etc/excluded"
holds a.squashfs
holds a.erofs
