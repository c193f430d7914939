package mkfserofs

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/registry"
)

// ociSource is what --oci says about the container image to pull.
type ociSource struct {
	platform string
	insecure bool
}

func (j *job) setOCI(list string) error {
	j.oci = new(ociSource)
	for word := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		switch name, value, _ := strings.Cut(word, "="); name {
		case "f":
		case "platform":
			j.oci.platform = value
		case "insecure":
			j.oci.insecure = true
		case "username", "password":
			return errors.New("mkimg takes no password on the command line; it reads what docker login or podman login stored")
		default:
			return fmt.Errorf("mkimg does not support %q; it has f, platform= and insecure, and mkimg convert makes an image of each layer", name)
		}
	}
	return nil
}

func (j *job) openRegistry() (source.Source, error) {
	if len(j.operands) != 1 || j.tar != noTar {
		return nil, errors.New("--oci takes one HOST/NAME:TAG as its source, and no --tar")
	}
	repository, err := registry.Open(j.operands[0], registry.Options{PlainHTTP: j.oci.insecure})
	if err != nil {
		return nil, err
	}
	return repository.Source(source.Options{Platform: cmp.Or(j.oci.platform, "linux/amd64")}), nil
}
