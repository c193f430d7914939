package mkfserofs

// Callers read these texts to learn what the tool can do, so the help names no refused option, and
// the version is the one whose flags are taken.

const versionText = `mkfs.erofs (erofs-utils) 1.9.0
available compressors: lz4, lz4hc, lzma, deflate, libdeflate, zstd
This is mkimg %s, with the flags of that release.
`

// The tests of erofs-utils look for "-b#".
const helpText = `Usage: mkfs.erofs [OPTIONS] IMAGE DIRECTORY
       mkfs.erofs --tar=f|i [OPTIONS] IMAGE [TAR]
       mkfs.erofs --clean=data [OPTIONS] IMAGE IMAGE...

Build an EROFS image with mkimg, from the flags of mkfs.erofs. A flag that it
cannot honour is an error.

Sources:
  --tar=f               read a tar, from standard input if none is named
  --tar=i               write only an index that points into the tar
  --aufs                turn a tar's .wh. members into overlayfs whiteouts
  --oci[=f,platform=P,insecure]
                        the source is a container image, as HOST/NAME:TAG
  --clean=data          merge images, the lowest first
  --incremental         lay the source over what IMAGE holds
  --ovlfs-strip         then remove whiteouts and overlayfs's marks
  --exclude-path=PATH   leave out a path, relative to the source
  --exclude-regex=RE    leave out the paths that match
  --hard-dereference    every name gets an inode of its own

Owners, times and labels:
  --all-root, --force-uid=N, --force-gid=N
                        the owner of every file
  --uid-offset=N, --gid-offset=N
                        added to every owner
  -T SECONDS            build time, and the time of every file
  --mkfs-time           -T sets the build time alone; --all-time undoes this
  --ignore-mtime        every file gets the build time; --preserve-mtime undoes
  --file-contexts=FILE  SELinux labels
  --fs-config-file=FILE Android's canned table of owners, modes and capabilities
  --product-out=DIR     or the folder that holds its rule tables
  --mount-point=PATH    where the image will be mounted, for those three

Layout:
  -z ALG[,[level=]N]    lz4, lz4hc, lzma, deflate, libdeflate or zstd; lzma
                        and zstd take dictsize=, and lzma lc=, lp= and pb=
  --compress-hints=FILE lines of SIZE [INDEX] REGEX; INDEX counts in -zALG:ALG
  -C BYTES              largest compressed cluster (default: 4096)
  -m BYTES[:ALG], --zD  compress inodes and directories too, for Linux 6.17
  -b#                   block size (default: 4096)
  -E [^]NAME,...        fragments, all-fragments, dedupe, fragdedupe,
                        ztailpacking, inline_data, noinline_data, 48bit,
                        legacy-compress, xattr-name-filter, nosbcrc,
                        force-inode-compact, force-inode-extended,
                        force-inode-blockmap, force-chunk-indexes
  --zfeature-bits=N     some of those, as bits
  --chunksize=BYTES     store files as chunks that can be shared
  --sort=none|path      order of file data (default: none)
  -x N                  store no xattrs if N is negative
  --xattr-prefix=TEXT   allow a table of common prefixes of xattr names
  -U UUID|clear|random  UUID (default: random)
  -L LABEL              volume label
  --fsalignblks=N       pad to a multiple of N blocks
  --offset=BYTES        start this far into IMAGE

Running:
  --workers=N           number of threads (default: all cores)
  --quiet, -d0          print nothing on standard output
  -V, --version; -h, --help

Example:
  mkimg mkfs.erofs -zlz4hc,12 -C65536 -Efragments -T0 root.erofs rootfs/
`
