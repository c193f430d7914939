package display

import "testing"

func TestEscape(t *testing.T) {
	for name, want := range map[string]string{
		"plain é 日本": "plain é 日本", "a\x1b[2Jb": `a\x1b[2Jb`, "\xff\n": `\xff\n`, "\u009b1m": `\u009b1m`, "a\u202eb": `a\u202eb`,
	} {
		if got := Escape(name); got != want {
			t.Errorf("Escape(%q) = %q, want %q", name, got, want)
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{"4096": 4096, "64k": 65536, "1M": 1 << 20, "2GiB": 2 << 30, "4KB": 4096} {
		if got, err := ParseSize(text); got != want || err != nil {
			t.Errorf("ParseSize(%q) = %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "k", "-1", "1.5m", "4x", "9999999999t"} {
		if got, err := ParseSize(text); err == nil {
			t.Errorf("ParseSize(%q) = %d", text, got)
		}
	}
	for bytes, want := range map[int64]string{1023: "1023 B", 1536: "1.5 KiB", 1<<20 - 1: "1.0 MiB", 1<<63 - 1: "8.0 EiB"} {
		if got := Size(bytes); got != want {
			t.Errorf("Size(%d) = %q, want %q", bytes, got, want)
		}
	}
}

func TestSuggest(t *testing.T) {
	codecs := []string{"lz4", "zstd", "deflate", "xz"}
	for word, want := range map[string]string{
		"ztsd": ` (did you mean "zstd"?)`, "LZ4": ` (did you mean "lz4"?)`, "def": ` (did you mean "deflate"?)`, "brotli": "",
	} {
		if got := Suggest(word, codecs); got != want {
			t.Errorf("Suggest(%q) = %q, want %q", word, got, want)
		}
	}
}
