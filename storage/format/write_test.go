package format

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func TestTextOutput(t *testing.T) {
	columns := []types.Column{{Name: "#", Type: types.Float8}, {Name: "s", Type: types.Text},
		{Name: "s", Type: types.Timestamptz}}
	rows := &vec.Batch{N: 3, Cols: []*vec.Vector{
		vectorOf(t, types.Float8, "-1.5", "NaN", "∅"),
		vectorOf(t, types.Text, "=1+\"2\"", "", "@a"),
		vectorOf(t, types.Timestamptz, "2024-01-02 03:04:05Z", "∅", "∅"),
	}}
	for _, c := range []struct {
		kind    Kind
		options WriteOptions
		want    string
	}{
		{CSV, WriteOptions{}, "\"#\",s,s\n-1.5,\"=1+\"\"2\"\"\",2024-01-02 03:04:05+00\nNaN,\"\",\n,@a,\n"},
		{CSV, WriteOptions{GuardFormulas: true, NoHeader: true, Delimiter: ';'},
			"-1.5;\"'=1+\"\"2\"\"\";2024-01-02 03:04:05+00\nNaN;\"\";\n;\"'@a\";\n"},
		{JSON, WriteOptions{}, `[
{"#":-1.5,"s":"=1+\"2\"","s_2":"2024-01-02T03:04:05+00:00"},
{"#":"NaN","s":"","s_2":null},
{"#":null,"s":"@a","s_2":null}
]
`},
	} {
		var out strings.Builder
		w, err := NewWriter(c.kind, &out, columns, c.options)
		check(t, err)
		check(t, errors.Join(w.Write(rows), w.Close()))
		wantText(t, out.String(), c.want)
	}
}

func TestOutputReplacesAFileOnlyWhenWhole(t *testing.T) {
	dir := t.TempDir()
	path, link := put(t, dir, "old.tsv.gz", "old"), filepath.Join(dir, "link.tsv.gz")
	check(t, errors.Join(os.Chmod(path, 0o640), os.Symlink(path, link)))
	numbers := series(types.Int8, 100_000, func(i int) int64 { return int64(i) })
	w, err := Create(link, Detect, []types.Column{{Name: "n", Type: types.Int8}}, WriteOptions{})
	check(t, err)
	check(t, w.Write(&vec.Batch{N: numbers.Len(), Cols: []*vec.Vector{numbers}}))
	w.Abort()
	data, err := os.ReadFile(path)
	if entries, _ := os.ReadDir(dir); string(data) != "old" || len(entries) != 2 {
		t.Fatalf("after Abort the file has %q (%v), and the folder %v", data, err, entries)
	}

	save(t, link, "n m", numbers, numbers)
	wantColumns(t, mustOpen(t, path), numbers, numbers)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o640 {
		t.Errorf("the permissions changed: %v, %v", info, err)
	}

	_, err = Create(filepath.Join(dir, "none/t.csv"), Detect, nil, WriteOptions{})
	wantError(t, err, sqlerr.UndefinedFile, "none/t.csv")
	_, err = Create(filepath.Join(dir, "t.xlsx"), Detect, nil, WriteOptions{})
	wantError(t, err, sqlerr.InvalidParameter, ".parquet")
}

// closedPipe takes a few bytes.
type closedPipe struct{ room int }

func (p *closedPipe) Write(b []byte) (int, error) {
	if p.room -= len(b); p.room < 0 {
		return 0, syscall.EPIPE
	}
	return len(b), nil
}

func TestWriteErrorsKeepTheirCause(t *testing.T) {
	for _, kind := range []Kind{CSV, JSON, Parquet, Arrow} {
		for _, n := range []int{10, 400_000} {
			w, err := NewWriter(kind, &closedPipe{8}, []types.Column{{Name: "n", Type: types.Int8}},
				WriteOptions{Threads: 2})
			check(t, err)
			numbers := series(types.Int8, n, func(i int) int64 { return int64(i) })
			if err = w.Write(&vec.Batch{N: n, Cols: []*vec.Vector{numbers}}); err == nil {
				err = w.Close()
			}
			if !errors.Is(err, syscall.EPIPE) {
				t.Errorf("%s of %d rows: %v", kind, n, err)
			}
		}
	}
}
