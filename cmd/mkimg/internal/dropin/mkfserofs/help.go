package mkfserofs

// Callers read these texts to learn what the tool can do, so the help names no refused option, and
// the version is the one whose flags are taken.

const versionText = `mkfs.erofs (erofs-utils) 1.9.0
available compressors: lz4, lz4hc, lzma, deflate, libdeflate, zstd
This is mkimg %s, with the flags of that release.
`

const helpText = `Usage: mkfs.erofs [OPTIONS] IMAGE DIRECTORY
       mkfs.erofs --tar=f|i [OPTIONS] IMAGE [TAR]

Build an EROFS image with mkimg, from the flags of mkfs.erofs. Any other flag is an error.

  -z ALG[,[level=]N]    lz4, lz4hc, lzma, deflate, libdeflate or zstd (default: none)
  -C BYTES              largest compressed cluster (default: 4096)
  -b BYTES              block size (default: 4096)
  -E [^]NAME,...        fragments, all-fragments, dedupe, ztailpacking, inline_data,
                        noinline_data, legacy-compress, xattr-name-filter
  --chunksize=BYTES     store files as chunks that can be shared
  --tar=f               read a tar, from standard input if none is named
  --tar=i               write only an index that points into the tar
  --aufs                turn a tar's .wh. members into overlayfs whiteouts
  --sort=none|path      order of file data (default: none)
  -U UUID|clear|random  UUID (default: random)
  -L LABEL              volume label
  -T SECONDS            build time, and the time of every file
  --mkfs-time           -T sets the build time alone; --all-time undoes this
  --ignore-mtime        every file gets the build time; --preserve-mtime undoes this
  --all-root            every file belongs to 0:0
  --force-uid=N --force-gid=N
                        every file belongs to this user and group
  -x N                  store no xattrs if N is negative
  --exclude-path=PATH   leave out a path, relative to the source
  --exclude-regex=RE    leave out the paths that match
  --file-contexts=FILE  SELinux labels
  --mount-point=PATH    where the image will be mounted, for those labels
  --workers=N           number of threads (default: all cores)
  --quiet, -d0          print nothing on standard output
  -V, --version; -h, --help

Example:
  mkimg mkfs.erofs -zlz4hc,12 -C65536 -Efragments -T0 root.erofs rootfs/
`
