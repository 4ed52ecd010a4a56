package release

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

const module = "github.com/dealdb/dealdb"

// layers lists folders from the top down. A package belongs to the longest folder that holds it, and may import only
// from its own folder and from lower layers.
var layers = [][]string{
	{"testsuite", "examples", "cmd"},
	{"pgwire", "."},
	{"internal/database"},
	{"sqlfront", "datalog/deal", "datalog/spark", "mining"},
	{"storage", "vertical", "datalog"},
	{"datalog/ir"},
	{"internal"},
}

// keptFrom lists, for a folder, the libraries that it must not use: the engine knows no grammar, protocol or file format.
var keptFrom = map[string][]string{
	"datalog":    {"pg_query_go", "tidb", "pgproto3", "parquet-go", "apache/arrow"},
	"datalog/ir": {"pg_query_go", "tidb", "pgproto3", "parquet-go", "apache/arrow"},
	"pgwire":     {"pg_query_go", "tidb"},
}

func placeOf(pkg string) (folder string, layer int) {
	layer = -1
	for i, folders := range layers {
		for _, f := range folders {
			if (pkg == f || strings.HasPrefix(pkg, f+"/")) && len(f) > len(folder) {
				folder, layer = f, i
			}
		}
	}
	return folder, layer
}

func TestImportsPointOneWay(t *testing.T) {
	root, files := testenv.Root(t), 0
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		files++
		name, _ := filepath.Rel(root, path)
		folder, layer := placeOf(filepath.ToSlash(filepath.Dir(name)))
		if layer < 0 {
			t.Errorf("%s is in no layer", name)
		}
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if slices.ContainsFunc(keptFrom[folder], func(library string) bool { return strings.Contains(imported, library) }) {
				t.Errorf("%s must not use %s", name, imported)
			}
			if inside, ok := strings.CutPrefix(imported, module); ok {
				if other, otherLayer := placeOf(filepath.ToSlash(filepath.Clean("./" + inside))); other != folder && otherLayer <= layer {
					t.Errorf("%s imports %s, which is not in a lower layer", name, imported)
				}
			}
		}
		return nil
	})
	if err != nil || files == 0 {
		t.Fatalf("read %d files: %v", files, err)
	}
}
