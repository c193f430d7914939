package mksquashfs

// Callers read these texts to learn what the tool can do, so the help names no refused option, and
// the version is the one whose flags are taken.

const versionText = `mksquashfs version 4.7.0
This is mkimg %s, with the flags of that release.
`

// Charliecloud wants a line that starts with -quiet, so no option is indented.
const helpText = `SYNTAX: mksquashfs SOURCE... IMAGE [OPTIONS] [-e PATH...]

Build a SquashFS image with mkimg, from the flags of mksquashfs. A flag that it
cannot honour is an error. A lone directory becomes the root; other sources
become entries of a new root. If IMAGE exists, they are added to it.

Sources:
-noappend               replace IMAGE
-root-becomes NAME      when appending, the earlier root becomes this directory
-keep-as-directory      a lone directory becomes an entry too
-no-strip               keep the directories that lead to each source
-cpiostyle, -cpiostyle0 SOURCE is "-"; read paths, in lines or ended by NULs
-tar                    SOURCE is "-"; read a tar from standard input
-ignore-zeros           read on past the end of that tar
-default-mode MODE, -default-uid USER, -default-gid GROUP
                        for the directories that it does not describe

Leaving out:
-e PATH..., -ef FILE    the remaining arguments, or a file's lines
-wildcards, -regex      read those as patterns
-max-depth N            all that lies deeper
-one-file-system        what is mounted inside a source
-one-file-system-x      and the mount points too
-no-xattrs              all xattrs; -xattrs undoes this
-xattrs-exclude RE      the xattrs that match; -xattrs-include RE all others

Adding and changing:
-p DEFINITION, -pf FILE pseudo files; with SOURCE "-" they are all there is
-pd "d MODE UID GID"    make the directories that they need
-action ACTION@TEST, -action-file FILE
                        change or remove the files that pass a test
-xattrs-add NAME=VALUE  an xattr for every file
-no-hardlinks           every name gets an inode of its own
-all-root, -force-uid USER, -force-gid GROUP, -uid-gid-offset N
-force-file-mode MODE, -force-dir-mode MODE
                        for every entry; -pseudo-override spares pseudo files
-root-mode MODE, -root-uid USER, -root-gid GROUP, -root-time TIME
-mkfs-time TIME         of the image; "inode" is the newest entry's, as -repro
-all-time TIME          of every entry
-repro-time TIME        of the image, and of every later entry

Layout:
-b SIZE                 block size (default: 128K)
-comp ALG               compressor; its options follow below
-noI -noId -noD -noF -noX
                        store inodes, ids, data, fragments or xattrs raw
-no-compression         all of them
-no-fragments           pack no tails
-tailends               pack the tails of large files too
-no-duplicates          store equal files twice
-no-sparse              store blocks of zeros
-no-exports             write no export table
-sort FILE              lines of PATH PRIORITY; the highest go first
-nopad                  do not pad to 4K
-offset SIZE            start this far into IMAGE

Running:
-processors N           number of threads (default: all cores)
-mem SIZE               bound on memory; fewer threads run if need be
-mem-percent N          the same as a share of the machine's; see -mem-default
-quiet                  print no summary
-percentage             print how far the build has come
-info, -info-file FILE  list the files
-version, -help

Compressors available:
	gzip (default)
	  -Xcompression-level 1..9 (default 9)
	lzo
	  -Xalgorithm lzo1x_1|lzo1x_999, -Xcompression-level 1..9 (default 8)
	lz4
	  -Xhc
	xz
	  -Xbcj FILTER,..., -Xdict-size SIZE|PERCENT%,
	  -Xpreset 0..9, -Xe, -Xlc N, -Xlp N, -Xpb N
	zstd
	  -Xcompression-level 1..22 (default 15)

Example:
  mkimg mksquashfs rootfs/ root.squashfs -noappend -comp zstd -all-root
`
