package main

import (
	"encoding"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/bench"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/cmdline"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/diff"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/getfattr"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/ls"
	layouts "github.com/mkimg/mkimg/cmd/mkimg/internal/report"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/read/extract"
	updates "github.com/mkimg/mkimg/internal/read/update"
	"github.com/mkimg/mkimg/test/testimage"
)

// jsonSections has the type behind each heading of docs/json.md.
var jsonSections = map[string]reflect.Type{
	"build": reflect.TypeFor[buildReport](), "plan": reflect.TypeFor[planReport](), "cache": reflect.TypeFor[cacheReport](),
	"convert": reflect.TypeFor[convertReport](),
	"ls":      reflect.TypeFor[ls.Entry](), "getfattr": reflect.TypeFor[getfattr.File](), "extract": reflect.TypeFor[extract.Result](),
	"verify": reflect.TypeFor[verifyReport](), "diff": reflect.TypeFor[diffReport](),
	"diff --update": reflect.TypeFor[updates.Report](),
	"inspect":       reflect.TypeFor[layouts.Inspection](), "inspect with a path": reflect.TypeFor[layouts.File](),
	"compare": reflect.TypeFor[layouts.Comparison](), "bench": reflect.TypeFor[bench.Report](),

	"Seal":    reflect.TypeFor[mkimg.Seal](),
	"Warning": reflect.TypeFor[mkimg.Warning](), "Needs": reflect.TypeFor[layout.Needs](), "Xattr": reflect.TypeFor[getfattr.Xattr](),
	"Difference": reflect.TypeFor[diff.Difference](), "Result": reflect.TypeFor[bench.Result](), "Pass": reflect.TypeFor[bench.Timing](),
	"Cache counters": reflect.TypeFor[lookup.CacheCounters](),
}

// jsonFields returns paths such as "files.inodes". It leaves out what another section describes.
func jsonFields(prefix string, kind reflect.Type, isSection bool) (paths []string) {
	for kind.Kind() == reflect.Pointer || kind.Kind() == reflect.Slice {
		kind = kind.Elem()
	}
	isText := kind.Implements(reflect.TypeFor[encoding.TextMarshaler]())
	if kind.Kind() != reflect.Struct || isText || !isSection && slices.Contains(slices.Collect(maps.Values(jsonSections)), kind) {
		return nil
	}
	for field := range kind.Fields() {
		switch name, _, _ := strings.Cut(field.Tag.Get("json"), ","); {
		case name == "" && field.Anonymous:
			paths = append(paths, jsonFields(prefix, field.Type, false)...)
		case name != "-" && field.IsExported():
			inner := jsonFields(prefix+name+".", field.Type, false)
			if inner == nil {
				inner = []string{prefix + name}
			}
			paths = append(paths, inner...)
		}
	}
	return paths
}

// In a row of the manual, a name that starts with a dot is a sibling of the one before it.
func documentedFields(section string) (paths []string) {
	for _, row := range regexp.MustCompile(`(?m)^\| ([^|]*)\|`).FindAllStringSubmatch(section, -1) {
		for _, name := range regexp.MustCompile("`([^`]+)`").FindAllStringSubmatch(row[1], -1) {
			path := strings.ReplaceAll(name[1], "[]", "")
			if path[0] == '.' {
				last := paths[len(paths)-1]
				path = last[:strings.LastIndex(last, ".")] + path
			}
			paths = append(paths, path)
		}
	}
	return paths
}

func TestTheManualHasEveryJSONField(t *testing.T) {
	page, err := os.ReadFile(repository + "/docs/json.md")
	testimage.Must(t, err)
	for heading, kind := range jsonSections {
		_, section, _ := strings.Cut(string(page), "# "+heading+"\n")
		section, _, _ = strings.Cut(section, "\n#")
		documented, real := documentedFields(section), jsonFields("", kind, true)
		lacking := slices.DeleteFunc(slices.Clone(real), func(path string) bool { return slices.Contains(documented, path) })
		extra := slices.DeleteFunc(documented, func(path string) bool { return slices.Contains(real, path) })
		if len(lacking)+len(extra) > 0 {
			t.Errorf("docs/json.md, %s: it lacks %v, and has too much: %v", heading, lacking, extra)
		}
	}
	for _, command := range commands() {
		if slices.Contains(cmdline.SpelledFlags(command), "--json") && jsonSections[command.Name] == nil {
			t.Errorf("%s --json has no section", command.Name)
		}
	}
}
