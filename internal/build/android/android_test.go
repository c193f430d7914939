package android

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/test/imagetest"
)

// judge asks libcutils about queries such as "d system/bin". ok is false if it refuses the table.
type judge func(kind, table string, queries []string) (answers []string, ok bool)

func newJudge(t *testing.T) judge {
	system := filepath.Join(filepath.Dir(imagetest.Tool(t, "mkfs.erofs")), "../root")
	found, _ := filepath.Glob(system + "/usr/lib/*/android/libcutils.so.0") // the pattern is valid
	if len(found) == 0 {
		imagetest.Missing(t, "libcutils, from scripts/peers")
	}
	libraries := filepath.Dir(filepath.Dir(found[0]))
	loaders, _ := filepath.Glob(libraries + "/ld-linux-*.so.?")
	program := filepath.Join(t.TempDir(), "judge")
	imagetest.Run(t, "gcc", "-o", program, "testdata/judge.c")
	return func(kind, table string, queries []string) ([]string, bool) {
		command := exec.CommandContext(t.Context(), loaders[0], "--library-path", libraries+":"+libraries+"/android", program, kind, table)
		command.Stdin = strings.NewReader(strings.Join(queries, "\n") + "\n")
		output, err := command.Output()
		if err != nil && command.ProcessState.ExitCode() != 1 {
			t.Fatal(err)
		}
		return regexp.MustCompile(`(?m)^= .*`).FindAllString(string(output), -1), err == nil
	}
}

func compare(t *testing.T, table Table, queries, answers []string) {
	t.Helper()
	if len(answers) != len(queries) {
		t.Fatalf("%d answers to %d queries", len(answers), len(queries))
	}
	for i, query := range queries {
		e, err := table.Lookup("/", "/"+query[2:], query[0] == 'd')
		if got := fmt.Sprintf("= %o %d %d %x", e.Mode, e.UID, e.GID, e.Capabilities); err != nil || got != answers[i] {
			t.Errorf("%s: got %s, %v; libcutils has %s", query, got, err, answers[i])
		}
	}
}

func write(t *testing.T, path string, data []byte) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, data, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func parse(text string) (*Canned, error) {
	file, err := textfile.Decode("table", strings.NewReader(text), textfile.MaxListSize)
	if err != nil {
		return nil, err
	}
	return ParseCanned(file)
}

var cannedTables = []string{
	"/ 0 0 755\na 1 2 4750 selabel=u:r:x capabilities=0xc0\n/b 3 4 0644 capabilities=0300\n",
	" 5 6 700\na  7  8  600  capabilities=192 capabilities=1\nb 1 1 1\nb 2 2 2 capabilities=0x1000000000",
	"/ 0 0 755\r\na root 12x 789 capabilities=zz\r\nb -1 4294967296 100644 capabilities=\r\n",
	"/ 0 0 755\n# comment\na 0 0 1\nb 0 0 1\n",
	"/ 0 0 755\n\na 0 0 1\nb 0 0 1\n",
	"/ 0 0 755\na\t0\t0\t1\nb 0 0 1\n",
}

func TestCannedAsLibcutils(t *testing.T) {
	ask, queries := newJudge(t), []string{"d ", "f a", "d b"}
	for i, text := range cannedTables {
		answers, ok := ask("canned", write(t, filepath.Join(t.TempDir(), "table"), []byte(text)), queries)
		table, err := parse(text)
		if ok != (err == nil) {
			t.Errorf("%q: libcutils takes it: %v; we: %v", text, ok, err)
		} else if ok {
			compare(t, table, queries, answers)
			if isSloppy := i == 2; isSloppy != (table.Sloppy != "") {
				t.Errorf("%q: sloppy: %q", text, table.Sloppy)
			}
		}
	}
}

func record(mode, uid, gid uint16, capabilities uint64, pattern string) []byte {
	padded := append([]byte(pattern), make([]byte, 8-len(pattern)%8)...)
	head, _ := binary.Append(nil, binary.LittleEndian, [4]uint16{uint16(recordHeaderSize + len(padded)), mode, uid, gid})
	return append(binary.LittleEndian.AppendUint64(head, capabilities), padded...)
}

func TestRulesAsLibcutils(t *testing.T) {
	ask, r := newJudge(t), rand.New(rand.NewPCG(1, 0))
	pick := func(words string, most int) string {
		all, path := strings.Fields(words), ""
		for range 1 + r.IntN(most) {
			path += "/" + all[r.IntN(len(all))]
		}
		return path[1:]
	}
	const names = `system vendor odm product system_ext bin apex a ab .b a\b`
	paths := []string{""}
	for range 500 {
		paths = append(paths, pick(names, 4))
	}
	for _, g := range append(defaultDirs, defaultFiles...) {
		for pattern := range strings.FieldsSeq(strings.ReplaceAll(g.patterns, "*", "x/y")) {
			paths = append(paths, pattern, pattern+"/z", pattern+"z", "system/"+pattern, "vendor/"+pattern)
		}
	}
	var queries []string
	for _, path := range paths {
		queries = append(queries, "d "+path, "f "+path)
	}
	for round := range 4 { // the first has no table
		out := t.TempDir()
		write(t, out+"/system/file", nil)
		for _, partition := range partitions {
			for _, name := range []string{"fs_config_dirs", "fs_config_files"}[:min(round, 2)] {
				var table []byte
				for range 6 {
					pattern := pick(names, 1) + "/" + pick(names+" * a* ? [a-b]* [!a]b", 2) + []string{"", "", "/"}[r.IntN(3)]
					table = append(table, record(uint16(r.IntN(0o10000)), uint16(r.Uint32()), uint16(r.Uint32()), r.Uint64(), pattern)...)
				}
				write(t, filepath.Join(out, partition, "etc", name), table)
			}
		}
		out += []string{"", "/system"}[round%2]
		rules, err := ReadRules(out)
		if err != nil {
			t.Fatal(err)
		}
		answers, _ := ask("rules", out, queries)
		compare(t, rules, queries, answers)
	}
}

func TestBadRuleTables(t *testing.T) {
	good := record(0o644, 1, 2, 0, "system/a")
	for want, table := range map[string][]byte{
		"byte 32 is cut short": append(good[:32:32], good[:20]...),
		"ends in a NUL":        append([]byte{24}, good[1:24]...),
		"byte 0 has no":        append([]byte{0}, good[1:]...),
		"at most 1048576":      make([]byte, MaxTableSize+1),
	} {
		out := t.TempDir()
		path := write(t, out+"/odm/etc/fs_config_files", table)
		if _, err := ReadRules(out); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzCanned(f *testing.F) {
	for _, text := range cannedTables {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, err := parse(text)
		if err != nil {
			return
		}
		for name, entry := range table.entries {
			if entry.Mode.Type() != 0 || strings.ContainsAny(name, " \n") {
				t.Errorf("%q has the mode %o", name, entry.Mode)
			}
		}
	})
}

func FuzzRuleTable(f *testing.F) {
	f.Add(append(record(0o755, 0, 2000, 0xc0, "system/bin/*"), record(0o644, 1, 1, 0, "vendor/[a-z]?")...), "vendor/ab")
	f.Fuzz(func(t *testing.T, table []byte, path string) {
		files, _ := parseTable(table, false)
		dirs, _ := parseTable(table, true)
		for _, isDir := range []bool{false, true} {
			if entry, err := (&Rules{dirs: dirs, files: files}).Lookup("/system", "/"+path, isDir); err != nil || entry.Mode.Type() != 0 {
				t.Errorf("mode %o, %v", entry.Mode, err)
			}
		}
	})
}
