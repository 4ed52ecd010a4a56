package terminal

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func newPairTable(out *strings.Builder) (*Table, *vec.Batch) {
	columns := []types.Column{{Name: "word\a", Type: types.Text}, {Name: "n", Type: types.Int8}}
	encoder := func(t types.Type) Encoder { return codec.TextEncoder(t, nil) }
	return NewTable(out, columns, encoder), vec.NewBatch(vec.TypesOf(columns))
}

func TestTableAlignsAndEscapes(t *testing.T) {
	var out strings.Builder
	table, rows := newPairTable(&out)
	for i, word := range []string{"日本語", "e\u0301", "👩‍🔬", "\x1b[2J", "a\nb\r", "\u202e\u009b"} {
		rows.AppendValues(types.TextValue(word), types.IntValue(int64(i*i*i)))
	}
	rows.AppendValues(types.Null, types.Null)
	if err := errors.Join(table.Write(rows), table.Close()); err != nil {
		t.Fatal(err)
	}
	wantText(t, out.String(), strings.Join([]string{
		`   word\x07   |  n`,
		`--------------+-----`,
		` 日本語       |   0`,
		" e\u0301            |   1",
		" 👩‍🔬           |   8",
		` \x1B[2J      |  27`,
		` a\nb\r       |  64`,
		` \u202E\u009B | 125`,
		`              |`,
		"(7 rows)\n\n",
	}, "\n"))
}

func TestLongTableStreams(t *testing.T) {
	var out strings.Builder
	table, rows := newPairTable(&out)
	for i := range measuredRows + 1 {
		rows.AppendValues(types.TextValue("x"), types.IntValue(int64(i)))
	}
	if err := table.Write(rows); err != nil || !strings.HasSuffix(out.String(), "| 9999\n x        | 10000\n") {
		t.Errorf("before Close, %d bytes were written: %v", out.Len(), err)
	}
}

func TestEscaperJoinsSplitCharacters(t *testing.T) {
	var out strings.Builder
	escaper := NewEscaper(&out)
	for _, b := range []byte("é\t日\u009b\xff\x1b\n") {
		if _, err := escaper.Write([]byte{b}); err != nil {
			t.Fatal(err)
		}
	}
	wantText(t, out.String(), "é\t日\\u009B\\xFF\\x1B\n")
}

func TestFormatError(t *testing.T) {
	at := func(text, word string) string {
		failure := sqlerr.New("42P01", "no \x1b").WithHint("Try.").At(strings.LastIndex(text, word))
		return FormatError(&SourceError{"p.deal", text, failure})
	}
	wantText(t, at("a.\n\tp('日本') <- q.\r\nb.", "q"), `p.deal:2:13: ERROR 42P01: no \x1B
LINE 2:     p('日本') <- q.
                         ^
HINT: Try.
`)
	wantText(t, at("p(\n\n", ""), `p.deal:1:3: ERROR 42P01: no \x1B
LINE 1: p(
          ^
HINT: Try.
`)
	long := strings.Split(at(strings.Repeat("x", 1000)+"!"+strings.Repeat("y", 1000), "!"), "\n")
	if len(long[1]) > 160 || strings.Index(long[1], "!") != strings.Index(long[2], "^") {
		t.Errorf("got %q", long)
	}
	wantText(t, at("p.", "absent"), "p.deal: ERROR 42P01: no \\x1B\nHINT: Try.\n")
}

func TestProgressLineFits(t *testing.T) {
	latest := task.Progress{Step: "日本語\x1b, path", Round: 12, Facts: 1234567}
	wantText(t, progressLine(time.Second, latest, 80), `1.0s  日本語\x1B, path  round 12  1,234,567 facts`)
	wantText(t, progressLine(time.Second, latest, 39), `1.0s  日本  round 12  1,234,567 facts`)
	wantText(t, progressLine(time.Second, latest, 5), `1.0s`)
}
