package convert

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

const maxIndexSize = 16 << 20

// layoutIndex is a layout's index.json. What other tools wrote in it stays as it is.
type layoutIndex struct {
	fields    map[string]json.RawMessage
	manifests []json.RawMessage
}

func readLayoutIndex(path string) (layoutIndex, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return parseLayoutIndex([]byte(`{"schemaVersion":2,"mediaType":"` + spec.MediaTypeImageIndex + `"}`))
	}
	if err != nil {
		return layoutIndex{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxIndexSize+1))
	if err != nil {
		return layoutIndex{}, err
	}
	index, err := parseLayoutIndex(data)
	if err != nil {
		return index, fmt.Errorf("%s: %w", path, err)
	}
	return index, nil
}

func parseLayoutIndex(data []byte) (index layoutIndex, err error) {
	if len(data) > maxIndexSize {
		return index, fmt.Errorf("it is past the limit of %d bytes", maxIndexSize)
	}
	if err := json.Unmarshal(data, &index.fields); err != nil {
		return index, err
	}
	if index.fields == nil {
		return index, errors.New("it is null")
	}
	if list, ok := index.fields["manifests"]; ok {
		err = json.Unmarshal(list, &index.manifests)
	}
	return index, err
}

// with returns the index with tag on d, and on nothing else.
func (i layoutIndex) with(d spec.Descriptor, tag string) ([]byte, error) {
	var kept []json.RawMessage
	for _, raw := range i.manifests {
		var other struct{ Annotations map[string]string }
		if json.Unmarshal(raw, &other) != nil || other.Annotations[spec.AnnotationRefName] != tag {
			kept = append(kept, raw)
		}
	}
	d.Annotations = map[string]string{spec.AnnotationRefName: tag}
	added, err := json.Marshal(d)
	if err != nil {
		return nil, err
	}
	if i.fields["manifests"], err = json.Marshal(append(kept, added)); err != nil {
		return nil, err
	}
	return json.Marshal(i.fields)
}
