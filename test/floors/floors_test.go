// Package floors holds the code to the folders that docs/architecture.md shows.
package floors

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	module = "github.com/mkimg/mkimg"
	root   = "."
)

// floors lists the folders from the top down. A folder imports from itself and from lower floors.
// Those that share a floor do not import each other.
var floors = [][]string{
	{"tools"},
	{"test"},
	{"cmd/mkimg"},
	{"cmd/mkimg/internal"},
	{"registry"},
	{root},
	{"internal/build"},
	{"internal/read"},
	{"erofs", "squashfs"},
	{"internal/mtree"},
	{"common/source"},
	{"internal/expansion"},
	{"common"},
	{"xattr", "bloom"},
	{"internal/base"},
}

// floorOf returns the innermost listed folder that holds a package, and its floor's index.
func floorOf(pkg string) (folder string, floor int, ok bool) {
	for folder = pkg; ; folder = path.Dir(folder) {
		floor = slices.IndexFunc(floors, func(folders []string) bool { return slices.Contains(folders, folder) })
		if floor >= 0 {
			return folder, floor, folder != root || pkg == root
		}
	}
}

func mayImport(importer, imported string) bool {
	from, upper, fromIsListed := floorOf(importer)
	to, lower, toIsListed := floorOf(imported)
	return fromIsListed && toIsListed && (from == to || upper < lower)
}

// sourceFiles returns the imports of each file that is not a test, for every operating system.
func sourceFiles(t *testing.T) map[string][]string {
	t.Chdir("../..")
	files := make(map[string][]string)
	err := fs.WalkDir(os.DirFS("."), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || entry.Name() == ".git"):
			return fs.SkipDir
		case path.Ext(name) == ".s":
			files[name] = nil
		case path.Ext(name) == ".go" && !strings.HasSuffix(name, "_test.go"):
			files[name], err = importsOf(name)
		}
		return err
	})
	if _, found := files["build.go"]; err != nil || !found {
		t.Fatalf("%d files, %v", len(files), err)
	}
	return files
}

func importsOf(name string) (imports []string, err error) {
	file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
	if err != nil {
		return nil, err
	}
	for _, spec := range file.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
		imports = append(imports, imported)
	}
	return imports, nil
}

func TestImportsGoDown(t *testing.T) {
	for name, imports := range sourceFiles(t) {
		if _, _, ok := floorOf(path.Dir(name)); !ok {
			t.Errorf("%s is on no floor", name)
		}
		for _, imported := range imports {
			inside, isOurs := strings.CutPrefix(imported, module)
			if isOurs && !mayImport(path.Dir(name), path.Join(root, inside)) {
				t.Errorf("%s imports %s, which is not below it", name, imported)
			}
		}
	}
}

func TestTheFloorsForbid(t *testing.T) {
	for _, pair := range [][2]string{
		{"internal/build/rules", root}, {"erofs", "squashfs"}, {"common/tree", "erofs"}, {"internal/base/glob", "xattr"},
		{"cmd/mkimg", "test/imagetest"}, {root, "registry"}, {"util", "xattr"}, {root, "internal/util"},
	} {
		if mayImport(pair[0], pair[1]) {
			t.Errorf("%s may import %s", pair[0], pair[1])
		}
	}
}

func TestFoldersStaySmall(t *testing.T) {
	const mostFiles, mostInternal = 30, 6
	counts := make(map[string]int)
	for name := range sourceFiles(t) {
		counts[path.Dir(name)]++
	}
	for pkg, count := range counts {
		if count > mostFiles {
			t.Errorf("%s has %d source files; split it at %d", pkg, count, mostFiles)
		}
	}
	if entries, err := os.ReadDir("internal"); err != nil || len(entries) > mostInternal {
		t.Errorf("internal holds %v, %v", entries, err)
	}
}
