package text

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format/internal/disk"
)

// outcome returns all that reading data gives, as text.
func outcome(t *testing.T, data []byte, baskets bool, blockBytes int) string {
	job := task.Unlimited(t.Context())
	file := disk.File{Path: "t.txt", Size: int64(len(data)), Piped: append([]byte{}, data...)}
	result, err := Read(job, []disk.File{file}, Options{blockBytes: blockBytes}, baskets)
	if err != nil {
		if coded := sqlerr.From(err); coded.Code == sqlerr.Internal {
			t.Fatalf("%v\n%s", err, coded.Detail)
		}
		return "an error" // which of several faults is met first may depend on the blocks
	}
	var out strings.Builder
	read := result.Tables[0]
	fmt.Fprintln(&out, read.Columns())
	if err := table.Each(job, read, table.AllColumns(read), func(b *vec.Batch) error {
		for row := range b.N {
			for _, value := range b.Row(row) {
				fmt.Fprintf(&out, "%t %d %q,", value.Null, value.Word, value.Bytes)
			}
			out.WriteByte('\n')
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// checkBlocks reads data whole and in tiny blocks, which also sets the integer path against the general one.
func checkBlocks(t *testing.T, data []byte, baskets bool, blockBytes int) {
	if whole, cut := outcome(t, data, baskets, 0), outcome(t, data, baskets, blockBytes); whole != cut {
		t.Fatalf("%q gives\n%s\nbut in blocks of %d\n%s", data, whole, blockBytes, cut)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"1,2\n-30,123456789012\n0,7\r\n5,6", "# c\nsep=;\na;b\n1,5;\"x\r\n\"\"y\"\n1.234,5; 5\" z \n",
		"a b\n\"c d\"\t 1\n\n2 3\r",
		"Title here\n\nd|t|b\n01/02/2024|2024-01-02T03:04:05+01|yes\n13/02/2024|31 Jan 2024 1:00 PM Z|no\n",
		"\xff\xfea\x00\t\x00b\x00\n\x00", "n,a\n1,caf\xe9\nNA,99999999999999999999\n",
	} {
		f.Add([]byte(seed), false, uint8(3))
		f.Add([]byte(seed), true, uint8(8))
	}
	f.Fuzz(func(t *testing.T, data []byte, baskets bool, size uint8) {
		checkBlocks(t, data, baskets, 1+int(size%32))
		_, _ = Decode(data) // it must only not panic
	})
}

func TestBlocksDoNotChangeTheRows(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	cells := []string{
		"1", "22", "-333", "1234567", "12345678", "0", "1", "7", "1.5", "", "007",
		`5" disk`, `"a,b"`, "\"\n\"", "\"x\"\"\r\n,\"\"\"", ` "q" r`,
	}
	failures := 0
	for i := range 1500 {
		delimiter, lineEnd := []string{",", "\t", " "}[i%3], []string{"\n", "\r\n", "\r", "\n\n"}[i%4]
		data, kinds := "a"+delimiter+"b"+lineEnd, 1+random.IntN(len(cells))
		for range 12 {
			data += cells[random.IntN(kinds)] + delimiter + cells[random.IntN(kinds)] + lineEnd
		}
		if checkBlocks(t, []byte(data), i%5 == 0, 1+random.IntN(40)); outcome(t, []byte(data), false, 0) == "an error" {
			failures++
		}
	}
	if failures > 300 {
		t.Errorf("%d files were refused, and so compared only as errors", failures)
	}
}

func TestFastPathsAgreeWithTheLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 20_000 {
		n := random.Int64N(2e17)>>random.IntN(58) - 500
		text := append(strconv.AppendInt(make([]byte, 0, 32+padding), n, 10), '\n')
		if out := []int64{0}; !parseIntegers(out, text, 1, 1, ',') || out[0] != n {
			t.Fatalf("%s is read as %d", text, out[0])
		}
		written := strconv.FormatFloat(float64(n%1e6)/7e3, 'f', random.IntN(17), 64)
		want, _ := strconv.ParseFloat(written, 64)
		if got, _, ok := plainFloat([]byte(written), '.'); !ok || got != want {
			t.Fatalf("%s is read as %v", written, got)
		}
		when := time.Unix(random.Int64N(3e11)-6e10, 0).In(time.FixedZone("", 900*(random.IntN(96)-48)))
		m, ok := parseMoment([]byte(when.Format(time.RFC3339)), true)
		if !ok || m.days*86_400_000_000+m.micros != when.UnixMicro() {
			t.Fatalf("%v is read as %+v", when, m)
		}
	}
}
