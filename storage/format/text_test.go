package format

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/testenv"
)

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	fmt.Fprint(w, text)
	w.Close()
	return out.String()
}

// readText opens a file with options such as "header=false skip=1".
func readText(t *testing.T, name, content, settings string) (opened *Table, notices string, err error) {
	t.Helper()
	var options Options
	for _, setting := range strings.Fields(settings) {
		name, value, _ := strings.Cut(setting, "=")
		check(t, options.Set(name, value))
	}
	job := task.Unlimited(t.Context())
	job.Notice = func(message string) { notices += message }
	if opened, err = Open(job, put(t, t.TempDir(), name, content), options); err == nil &&
		job.Memory.Used() != opened.Size {
		t.Errorf("%d bytes are charged for a table of %d", job.Memory.Used(), opened.Size)
	} else if err != nil && job.Memory.Used() != 0 {
		t.Errorf("%d bytes stay charged after a failure", job.Memory.Used())
	}
	return opened, notices, err
}

func TestUntidyFilesReadLikeACleanOne(t *testing.T) {
	const clean = "id,name,amount,day,ok\n1,Zoë,1234.5,2024-01-31,true\n2,,0.25,2024-02-03,false\n3,x y,,,\n"
	const want = "id int8, name text, amount float8, day date, ok bool: " +
		"1|Zoë|1234.5|2024-01-31|t / 2|∅|0.25|2024-02-03|f / 3|x y|∅|∅|∅"
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, content := range map[string]string{
		"clean":               clean,
		"byte-order mark":     "\ufeff" + clean,
		"UTF-16":              encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
		"UTF-16 with no mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"Windows-1252":        encoded(charmap.Windows1252, clean),
		"gzip":                zipped(clean),
		"gzip of UTF-16":      zipped(encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean)),
		"CRLF":                swap("\n", "\r\n"),
		"CR":                  swap("\n", "\r"),
		"no final newline":    strings.TrimSuffix(clean, "\n"),
		"semicolons":          swap(",", ";"),
		"tabs":                swap(",", "\t"),
		"bars":                swap(",", "|"),
		"blanks": "id  name amount day ok\n 1 Zoë\t1234.5 2024-01-31 true \n" +
			"2 NULL 0.25 2024-02-03 false\n3 \"x y\" NA NA NA\n",
		"sep line":            "sep=:\n" + swap(",", ":"),
		"decimal commas":      swap(",", ";", ".", ","),
		"thousands points":    swap("1234.5", "1.234,5", ",", ";", ".", ","),
		"thousands spaces":    swap("1234.5", "1\u00a0234,5", ",", ";", ".", ","),
		"thousands commas":    swap("1234.5", `"1,234.5"`),
		"exponents":           swap("1234.5", "1.2345E+03"),
		"all quoted":          `"` + strings.TrimSuffix(swap(",", `","`, "\n", "\"\n\""), `"`),
		"spaces":              swap(",", " , ", "Zoë", `"Zoë"`),
		"comments":            "# one\n\n# two, \"three\n" + clean,
		"title":               "Sales\n" + clean,
		"padded title":        "Sales report,,,,\nMade on,2024-05-01,,,\n,,,,\n" + clean,
		"empty rows":          swap("\n", "\n\n  \n,,,,\n"),
		"trailing separators": swap("\n", ",\n"),
		"on the header only":  swap("ok\n", "ok,,\n"),
		"on the rows only":    swap("e\n", "e,\n"),
		"nulls":               swap(",,,", `,n/a,\N,None`, "2,,", "2,NULL,"),
		"booleans":            swap("true", "Yes", "false", "NO"),
		"letters":             swap("true", "t", "false", "f"),
		"day first":           swap("2024-01-31", "31/01/2024", "2024-02-03", "03/02/2024"),
		"month first":         swap("2024-01-31", "1/31/24", "2024-02-03", "2/3/24"),
		"other dates":         swap("2024-01-31", "2024/01/31", "2024-02-03", "3.2.2024"),
		"month names":         swap("2024-01-31", "31-Jan-24", "2024-02-03", `"February 3, 2024"`),
	} {
		t.Run(name, func(t *testing.T) {
			opened, _, err := readText(t, "t.csv", content, "")
			check(t, err)
			wantText(t, show(t, opened), want)
		})
	}
}

func TestText(t *testing.T) {
	for _, c := range []struct{ name, file, content, options, want, notice string }{
		{name: "no header", content: "1 2\n3 -4\n", want: "c1 int8, c2 int8: 1|2 / 3|-4"},
		{name: "a space among tabs", content: "1\t2\n3 4\n5\t6\n", want: "c1 int8, c2 int8: 1|2 / 3|4 / 5|6"},
		{name: "totals", content: "a,b\n1,2\n2,3\nTotal,5\n", want: "a text, b int8: 1|2 / 2|3 / Total|5",
			notice: `value "Total"`},
		{name: "no comment", content: "#N/A,2\n2,3\n", want: "c1 int8, c2 int8: ∅|2 / 2|3"},
		{name: "one column of times", content: "made at\n2024-01-02 03:04\n",
			want: "made at timestamp: 2024-01-02 03:04:00"},
		{name: "one row", content: "1,a", want: "c1 int8, c2 text: 1|a"},
		{name: "header only", content: "a,b\n", want: "a text, b text: ", notice: "header"},
		{name: "names", content: "a,,a,A,a_2\n1,2,3,4,5\n",
			want: "a int8, c2 int8, a_3 int8, A int8, a_2 int8: 1|2|3|4|5"},
		{name: "codes", content: "zip,tel,n\n01234,+4930123456,+5\n98765,1,0\n",
			want: "zip text, tel text, n int8: 01234|+4930123456|5 / 98765|1|0"},
		{name: "codes with no header", content: "007,a\n012,b\n", want: "c1 text, c2 text: 007|a / 012|b"},
		{name: "long integers", content: "a,b,c\n-9223372036854775808,9223372036854775808,9007199254740993\n1,2,0.5\n",
			want: "a int8, b numeric, c numeric: -9223372036854775808|9223372036854775808|9007199254740993 / 1|2|0.5"},
		{name: "not finite", content: "a\nNaN\n-inf\n.5\n", want: "a float8: NaN / -Infinity / 0.5"},
		{name: "no numbers", content: "n,a,b,c\n1,0x10,1_000,1234e999\n",
			want: "n int8, a text, b text, c text: 1|0x10|1_000|1234e999"},
		{name: "Namibia and Norway", content: "n,a,b,c,d\n1,NA,NO,NA,F\n2,DE,NO,NA,F\n",
			want: "n int8, a text, b text, c text, d text: 1|NA|NO|NA|F / 2|DE|NO|NA|F"},
		{name: "quotes",
			content: "n,a\n1,\"x\r\n,\"\"y\"\"\"\n2,5\" disk\n3,\"Weird\" Al\n4,\"\"\n5,\"NULL\"\n6,\" \"\n",
			want:    "n int8, a text: 1|x\r\n,\"y\" / 2|5\" disk / 3|\"Weird\" Al / 4| / 5|NULL / 6| "},
		{name: "times",
			content: "a,b,c\n2024-01-02T03:04:05.25,2024-01-02 03:04:05+01:30,9:30 PM\n2024-02-29,2024-01-02T00:00Z,00:00:01\n",
			want: "a timestamp, b timestamptz, c time: 2024-01-02 03:04:05.25|2024-01-02 01:34:05+00|21:30:00 / " +
				"2024-02-29 00:00:00|2024-01-02 00:00:00+00|00:00:01"},
		{name: "no such day", content: "n,a\n1,2023-02-29\n", want: "n int8, a text: 1|2023-02-29"},
		{name: "order from another column", content: "a,b\n01/02/2024,01/13/2024\n",
			want: "a date, b date: 2024-01-02|2024-01-13"},
		{name: "order given", content: "a\n01/02/2024\n", options: "date_order=dmy", want: "a date: 2024-02-01"},
		{name: "mark from another column", content: "a;b\n1.234;0,5\n", want: "a int8, b float8: 1234|0.5"},
		{name: "mark given", content: "a;b\n1,234;1\n", options: "decimal=,", want: "a float8, b int8: 1.234|1"},
		{name: "customary point", content: "a,b\n1.234,\"1,234\"\n", want: "a float8, b int8: 1.234|1234"},
		{name: "decimal commas with no header", content: "1,5;2,5\n3,5;4,5\n",
			want: "c1 float8, c2 float8: 1.5|2.5 / 3.5|4.5"},
		{name: "phrases", content: "city\nNew York\nLos Angeles\n", want: "city text: New York / Los Angeles",
			notice: "header"},
		{name: "phrases under a phrase", content: "full name\nAnn Lee\n", want: "full name text: Ann Lee",
			notice: "header"},
		{name: "bars in cells", content: "n,tags\n1,a|b|c\n2,d|e|f\n", want: "n int8, tags text: 1|a|b|c / 2|d|e|f"},
		{name: "all text", content: "parent,child\nann,bob\n", want: "parent text, child text: ann|bob",
			notice: "--header"},
		{name: "edges by name", file: "t.txt", content: "ann bob\nbob cy\n", want: "c1 text, c2 text: ann|bob / bob|cy",
			notice: "as data"},
		{name: "header given", content: "1,2\n3,4\n", options: "header=true", want: "1 int8, 2 int8: 3|4"},
		{name: "header denied", content: "a,b\n3,4\n", options: "header=false", want: "c1 text, c2 text: a|b / 3|4"},
		{name: "years", content: "land,2023,2024\nx,5,7\n", want: "land text, 2023 int8, 2024 int8: x|5|7",
			notice: "header"},
		{name: "title", content: "My family\na,b\nc,d\n", options: "header=true", want: "a text, b text: c|d",
			notice: "My family"},
		{name: "sparse first row", content: "x,,,\ny,1,2,3\nz,4,5,6\n",
			want: "c1 text, c2 int8, c3 int8, c4 int8: x|∅|∅|∅ / y|1|2|3 / z|4|5|6"},
		{name: "skip", content: "x,y\n#a,b\n1,2\n", options: "skip=1", want: "#a int8, b int8: 1|2"},
		{name: "nulls", content: "a,b\n-1,NULL\n,\n2,x\n", options: "nulls=-1",
			want: "a int8, b text: ∅|NULL / ∅|∅ / 2|x"},
		{name: "all_text", content: "a,b\n1.50,true\n", options: "all_text=on", want: "a text, b text: 1.50|true"},
		{name: "encoding", content: encoded(japanese.ShiftJIS, "n,a\n1,表示\n"), options: "encoding=cp932",
			want: "n int8, a text: 1|表示"},
		{name: "baskets", file: "t.dat", content: "1 2 3 \r\n\r\n4\t5",
			want: "id int8, items _int8: 1|{1,2,3} / 3|{4,5}"},
		{name: "named items", file: "t.basket", content: "\ufeff# shop\nwhole milk , \"a,b\",\n7\n",
			want: `id int8, items _text: 2|{"whole milk","a,b"} / 3|{7}`},
	} {
		t.Run(c.name, func(t *testing.T) {
			opened, notices, err := readText(t, cmp.Or(c.file, "t.csv"), c.content, c.options)
			check(t, err)
			wantText(t, show(t, opened), c.want)
			if !strings.Contains(notices, c.notice) || c.notice == "" && notices != "" {
				t.Errorf("notices %q; want %q", notices, c.notice)
			}
		})
	}
}

func TestTextErrors(t *testing.T) {
	many := strings.Repeat("1,2\n", 200_000)
	for _, c := range []struct{ name, content, code, says string }{
		{"short row", "a,b\n1,2\n\n3\n4,5\n", sqlerr.BadFileFormat, "line 4"},
		{"long row", "a,b\r\n1,\"x\r\ny\"\r\n3,4,5\r\n", sqlerr.BadFileFormat, "line 4"},
		{"short first row", "1\n1,2\n3,4\n5,6\n", sqlerr.BadFileFormat, "line 2"},
		{"short header", "a,b\n1,2,3\n4,5,6\n", sqlerr.BadFileFormat, "line 2"},
		{"short row between blanks", "1 2\n3 4\n5\n", sqlerr.BadFileFormat, "line 3"},
		{"first of two late rows", many + "1\n" + many + "1\n", sqlerr.BadFileFormat, "line 200001"},
		{"open quote", "a,b\n1,\"x\n2,y\n", sqlerr.BadFileFormat, "line 2: a quote"},
		{"endless row", many + "1,\"" + strings.Repeat("x", 18<<20), sqlerr.LimitExceeded,
			"line 200001: the row is longer than 16MB"},
		{"endless first row", strings.Repeat("x", 18<<20), sqlerr.LimitExceeded, "line 1"},
		{"too wide", strings.Repeat("1,", 100_001), sqlerr.LimitExceeded, "100000 columns"},
		{"day or month", "a\n01/02/2024\n", sqlerr.BadFileFormat, "date_order"},
		{"mark or thousands", "a;b\n1,234;1\n", sqlerr.BadFileFormat, "decimal =>"},
		{"another code page", encoded(charmap.Windows1251, "n,a\n1,Привет\n"), sqlerr.InvalidEncoding, "--encoding"},
		{"stray byte", "n,a\n1,é\n2,\xe9\n", sqlerr.InvalidEncoding, "line 3"},
		{"truncated gzip", zipped(many)[:300], sqlerr.DataCorrupted, "truncated"},
		{"spreadsheet", "PK\x03\x04abc", sqlerr.BadFileFormat, "not a text file"},
		{"empty", "", sqlerr.BadFileFormat, "empty"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, _, err := readText(t, "t.csv", c.content, "")
			wantError(t, err, c.code, "t.csv", c.says)
		})
	}
}

func TestOptionErrors(t *testing.T) {
	for _, option := range TextOptions() {
		if option.Name != "nulls" {
			wantError(t, new(Options).Set(option.Name, "nonsense"), sqlerr.InvalidParameter, "nonsense")
		}
	}
	wantError(t, new(Options).Set("heder", "true"), sqlerr.InvalidParameter, "header")
}

func TestLateValues(t *testing.T) {
	for _, c := range []struct{ name, file, early, late, want string }{
		{"float", "t.csv", "1,2\n", "3,0.5\n", "1|2 / 3|0.5"},
		{"text keeps the spelling", "t.csv", "1,1.50\n2,NA\n", "3,x\n", "1|1.50 / 3|x"},
		{"code", "t.csv", "1,2\n", "3,007\n", "1|2 / 3|007"},
		{"month first", "t.csv", "1,01/02/2024\n", "3,01/13/2024\n", "1|2024-01-02 / 3|2024-01-13"},
		{"Windows-1252", "t.csv", "1,a\n", "3,caf\xe9\n", "1|a / 3|café"},
		{"named item", "t.dat", "1 2\n", "x\n", "1|{1,2} / 100001|{x}"},
		{"comma", "t.dat", "a b\n", "c,d\n", `1|{"a b"} / 100001|{c,d}`},
	} {
		for _, pack := range []func(string) string{strings.Clone, zipped} {
			opened, _, err := readText(t, c.file, pack(strings.Repeat(c.early, 100_000)+c.late), "")
			check(t, err)
			rows := allRows(t, opened)
			ends := rows.Clone()
			ends.Gather(rows, []int32{0, int32(rows.N - 1)})
			if got := rowsText(ends); got != c.want || rows.N != 100_000*strings.Count(c.early, "\n")+1 {
				t.Errorf("%s: %d rows, with the ends %s; want %s", c.name, rows.N, got, c.want)
			}
		}
	}
}

func TestRaggedAsBaskets(t *testing.T) {
	path := put(t, t.TempDir(), "t.csv", "milk,rye bread\ntea\nmilk,tea,jam\n")
	opened, err := Open(task.Unlimited(t.Context()), path, Options{RaggedAsBaskets: true})
	check(t, err)
	wantText(t, opened.Kind.String()+" "+show(t, opened),
		`basket id int8, items _text: 1|{milk,"rye bread"} / 2|{tea} / 3|{milk,tea,jam}`)
}

func TestTextLargerThanMemoryStreams(t *testing.T) {
	var content strings.Builder
	for i := range 200_000 {
		fmt.Fprintf(&content, "%d,\"row\n%d\",%d\n", i, i, i%7)
	}
	content.WriteString("1,x,0.5")
	dir := t.TempDir()
	want := allRows(t, mustOpen(t, put(t, dir, "t.csv", content.String())))
	for _, path := range []string{filepath.Join(dir, "t.csv"), put(t, dir, "t.csv.gz", zipped(content.String()))} {
		job := &task.Task{Context: t.Context(), Threads: 2, Memory: budget.NewPool(2 << 20).Open(0)}
		opened, err := Open(job, path, Options{})
		check(t, err)
		got, err := collect(job, opened, table.Request{Columns: []int{0, 1, 2}})
		check(t, err)
		if info := opened.Info(); info.Resident || info.Rows != int64(want.N) || job.Memory.Used() != 0 {
			t.Errorf("info %+v, with %d bytes charged", info, job.Memory.Used())
		}
		wantText(t, rowsText(got), rowsText(want))
	}
}

func TestDecodeText(t *testing.T) {
	const program = "p('é').\n?- p(X).\n"
	for _, data := range []string{
		"\ufeff" + program, strings.ReplaceAll(program, "\n", "\r"), encoded(charmap.Windows1252, program),
		encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(program, "\n", "\r\n")),
	} {
		got, err := DecodeText([]byte(data))
		check(t, err)
		wantText(t, got, program)
	}
	_, err := DecodeText([]byte(encoded(charmap.Windows1251, "\np('Привет').")))
	wantError(t, err, sqlerr.InvalidEncoding, "line 2")
}

// expectations reads an expected.tsv of the public data, by file and then by what is expected.
func expectations(t *testing.T, folder string) (dir string, byFile map[string]map[string]string) {
	dir = testenv.Shared(t, "data/"+folder)
	data, err := os.ReadFile(filepath.Join(dir, "expected.tsv"))
	check(t, err)
	byFile = map[string]map[string]string{}
	for _, line := range strings.Split(strings.TrimSuffix(string(data), "\n"), "\n")[1:] {
		cells := strings.SplitN(line, "\t", 3)
		if byFile[cells[0]] == nil {
			byFile[cells[0]] = map[string]string{}
		}
		byFile[cells[0]][cells[1]] = cells[2]
	}
	return dir, byFile
}

func TestPublicTextFiles(t *testing.T) {
	for _, folder := range []string{"graphs", "baskets", "tables"} {
		dir, files := expectations(t, folder)
		for name, want := range files {
			job := task.Unlimited(t.Context())
			job.Notice = func(message string) { t.Error(message) }
			opened, err := Open(job, filepath.Join(dir, name), Options{RaggedAsBaskets: folder == "baskets"})
			check(t, err)
			if got := fmt.Sprint(opened.Info().Rows); got != want["rows"]+want["transactions"] {
				t.Errorf("%s has %s rows; want %v", name, got, want)
			}
			for _, c := range opened.Columns() {
				listed := func(key string) bool { return strings.Contains(","+want[key]+",", ","+c.Name+",") }
				if listed("columns") && listed("text_columns") == c.Type.IsNumber() {
					t.Errorf("%s: %s is %s", name, c.Name, c.Type)
				}
			}
		}
	}
}
