// Package extract turns an image into a directory, a tar archive or a manifest.
//
// All three start from a [Plan], so an image whose structure is damaged or past a limit is refused
// before anything is written.
//
// A directory is written only through handles on directories, one name at a time and never through
// a symlink, and whatever is in the way is removed rather than opened. So nothing that the image or
// the directory holds can lead outside it.
package extract
