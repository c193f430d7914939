package source

import (
	"os"

	"github.com/mkimg/mkimg/common/source/internal/oci"
)

// Open returns the source at path, and tells its kind by the bytes: a directory, a tar, an OCI
// layout, an OCI archive or the archive of docker save. Archives may be compressed. The path "-"
// is standard input.
func Open(path string, options Options) (Source, error) {
	if path == "-" {
		return newTarSource("standard input", os.Stdin, options), nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return openDirectory(path, options)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s := newTarSource(path, file, options)
	s.own(file)
	return s, nil
}

func openDirectory(path string, options Options) (Source, error) {
	if !options.Plain {
		if origin := oci.InDirectory(path); origin != nil {
			return &containerSource{name: path, dir: path, origin: origin, options: options}, nil
		}
	}
	return Directory(path), nil
}
