package convert

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

func FuzzConfig(f *testing.F) {
	f.Add([]byte(`{"os":"linux","os.features":["a"],"rootfs":{"diff_ids":["old"]}}`))
	f.Add([]byte(`null`))
	f.Fuzz(func(t *testing.T, config []byte) {
		rewritten, err := rewriteConfig(config, []digest.Digest{"new"})
		if err != nil {
			return
		}
		var got struct {
			Features []string        `json:"os.features"`
			RootFS   json.RawMessage `json:"rootfs"`
		}
		err = json.Unmarshal(rewritten, &got)
		if err != nil || !slices.Contains(got.Features, osFeature) || string(got.RootFS) != `{"type":"layers","diff_ids":["new"]}` {
			t.Fatalf("%s, %v", rewritten, err)
		}
	})
}

func FuzzLayoutIndex(f *testing.F) {
	f.Add([]byte(`{"manifests":[{"annotations":{"org.opencontainers.image.ref.name":"v1"}},{"other":1}]}`))
	f.Add([]byte(`null`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var sizes []int
		for range 2 {
			index, err := parseLayoutIndex(data)
			if err != nil && sizes == nil {
				return
			}
			if err == nil {
				data, err = index.with(spec.Descriptor{}, "v1")
			}
			if err != nil {
				t.Fatal(err)
			}
			sizes = append(sizes, len(data))
		}
		if sizes[0] != sizes[1] {
			t.Fatalf("the tag was not replaced: %s", data)
		}
	})
}

func TestOversizedIndexIsRefused(t *testing.T) {
	index := append([]byte("{}"), bytes.Repeat([]byte(" "), maxIndexSize-2)...)
	_, atLimit := parseLayoutIndex(index)
	_, past := parseLayoutIndex(append(index, ' '))
	if atLimit != nil || past == nil {
		t.Fatalf("got %v at the limit, and %v past it", atLimit, past)
	}
}
