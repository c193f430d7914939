package outfile

import (
	"maps"
	"os"
	"path/filepath"
	"testing"
)

func TestASetAppearsTogetherOrNotAtAll(t *testing.T) {
	for _, lastFails := range []bool{false, true} {
		dir := t.TempDir()
		replaced, added, last := filepath.Join(dir, "replaced"), filepath.Join(dir, "added"), filepath.Join(dir, "last")
		if err := os.WriteFile(replaced, []byte("the old one"), 0o600); err != nil {
			t.Fatal(err)
		}
		var parts []Part
		for _, path := range []string{replaced, added, last} {
			file, err := Create(path)
			if err != nil {
				t.Fatal(err)
			}
			if _, err := file.WriteAt([]byte("new"), 0); err != nil {
				t.Fatal(err)
			}
			parts = append(parts, Part{file, 3})
		}
		want := map[string]string{"replaced": "new", "added": "new", "last": "new"}
		if lastFails {
			want = map[string]string{"replaced": "the old one", "last": ""}
			if err := os.Mkdir(last, 0o700); err != nil {
				t.Fatal(err)
			}
		}
		if err := CommitTogether(t.Context(), parts...); (err != nil) != lastFails {
			t.Errorf("the error is %v", err)
		}
		for _, part := range parts {
			part.File.Close()
		}
		got := map[string]string{}
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			content, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
			got[entry.Name()] = string(content)
		}
		if !maps.Equal(got, want) {
			t.Errorf("the folder holds %q, want %q", got, want)
		}
	}
}
