package mksquashfs

// Callers read these texts to learn what the tool can do, so the help names no refused option, and
// the version is the one whose flags are taken.

const versionText = `mksquashfs version 4.7.0
This is mkimg %s, with the flags of that release.
`

const helpText = `SYNTAX: mksquashfs SOURCE... IMAGE [OPTIONS] [-e PATH...]

Build a SquashFS image with mkimg, from the flags of mksquashfs. Any other flag is an error.
A lone directory becomes the root; other sources become entries of a new root.

  -noappend                replace IMAGE if it exists
  -keep-as-directory       a lone directory becomes an entry too
  -b SIZE                  block size (default: 128K)
  -comp ALG                compressor; its options follow below
  -noI -noD -noF -noX      store inodes, data, fragments or xattrs raw
  -no-compression          all four
  -no-fragments            pack no tails
  -always-use-fragments    pack the tails of large files too
  -no-duplicates           store equal files twice
  -no-exports              write no export table
  -nopad                   do not pad to 4K
  -offset SIZE             start this far into IMAGE
  -xattrs, -no-xattrs      store xattrs (default), or none
  -xattrs-exclude RE       leave out the source's xattrs that match
  -xattrs-include RE       leave out all others
  -all-root, -root-owned   every file belongs to 0:0
  -force-uid N -force-gid N
                           every file belongs to this user and group
  -root-mode OCTAL, -root-uid N, -root-gid N, -root-time SECONDS
                           the root directory's own
  -mkfs-time SECONDS       build time; -repro takes the newest file's
  -all-time SECONDS        time of every file; -repro-time sets both
  -e PATH..., -ef FILE     leave out the remaining arguments, or a file's lines
  -wildcards, -regex       read those as patterns
  -p DEFINITION, -pf FILE  add or change entries: d, c, b, s, i, m, x, L, and D, C, B, S, I, M
  -sort FILE               lines of PATH PRIORITY; the highest go first
  -processors N            number of threads (default: all cores)
  -quiet, -no-progress, -percentage, -info
  -version, -help

Compressors available:
	gzip (default)
	  -Xcompression-level 1..9 (default 9)
	lzo
	  -Xalgorithm lzo1x_1|lzo1x_999, -Xcompression-level 1..9 (default 8)
	lz4
	  -Xhc
	xz
	  -Xbcj FILTER,..., -Xdict-size SIZE|PERCENT%, -Xpreset 0..9, -Xe, -Xlc N, -Xlp N, -Xpb N
	zstd
	  -Xcompression-level 1..22 (default 15)

Example:
  mkimg mksquashfs rootfs/ root.squashfs -noappend -comp zstd -all-root
`
