package promised

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

const module = "github.com/mkimg/mkimg"

// unpromised matches the packages that are not for other modules.
var unpromised = regexp.MustCompile(`/(internal|cmd|test|tools)(/|$)`)

func TestExportedAPI(t *testing.T) {
	out, err := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", module+"/...").Output()
	if err != nil {
		t.Fatal(err)
	}
	exports := make(map[string]string)
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		exports[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	var lines []string
	for path := range exports {
		if !strings.HasPrefix(path, module) || unpromised.MatchString(path) {
			continue
		}
		pkg, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				for _, line := range describe(object) {
					lines = append(lines, strings.TrimPrefix(path, "github.com/mkimg/")+": "+name+line)
				}
			}
		}
	}
	Check(t, "../../testdata/api.txt", lines)
}

// spell leaves out the names of parameters, which callers do not see.
func spell(t types.Type) string {
	if s, ok := t.(*types.Signature); ok {
		unnamed := func(list *types.Tuple) *types.Tuple {
			var vars []*types.Var
			for v := range list.Variables() {
				vars = append(vars, types.NewParam(token.NoPos, nil, "", v.Type()))
			}
			return types.NewTuple(vars...)
		}
		t = types.NewSignatureType(nil, nil, nil, unnamed(s.Params()), unnamed(s.Results()), s.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

func describe(object types.Object) (lines []string) {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf(" const %s = %s", spell(object.Type()), object.Val().ExactString())}
	case *types.TypeName:
		if object.IsAlias() {
			return []string{" = " + spell(types.Unalias(object.Type()))}
		}
	default:
		return []string{" " + spell(object.Type())}
	}
	switch underlying := object.Type().Underlying().(type) {
	case *types.Struct:
		lines = append(lines, " struct")
		for i := range underlying.NumFields() {
			if field := underlying.Field(i); field.Exported() {
				lines = append(lines, strings.TrimSpace(fmt.Sprintf(".%s %s %s", field.Name(), spell(field.Type()), underlying.Tag(i))))
			}
		}
	case *types.Interface:
		// One more method would break whoever implements it, so their names are one line.
		var names []string
		for method := range underlying.Methods() {
			if method.Exported() {
				names, lines = append(names, method.Name()), append(lines, "."+method.Name()+" "+spell(method.Type()))
			}
		}
		lines = append(lines, fmt.Sprint(" interface ", names))
	default:
		lines = append(lines, " type "+spell(underlying))
	}
	for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, "."+method.Obj().Name()+" "+spell(method.Type()))
		}
	}
	return lines
}
