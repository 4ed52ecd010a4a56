package codec

import (
	"bytes"
	"math"
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

var pair = types.RecordOf(types.Column{Name: "n", Type: types.Int4}, types.Column{Name: "s", Type: types.Text})

func testedTypes() []types.Type {
	nested := types.RecordOf(types.Column{Name: "r", Type: pair}, types.Column{Name: "a", Type: types.ArrayOf(types.Text)})
	list := []types.Type{pair, nested, types.ArrayOf(nested)}
	for _, t := range types.All() {
		if t.Kind != types.KindRecord {
			list = append(list, t)
		}
	}
	return list
}

func draw(t *rapid.T, typ types.Type) (v types.Value) {
	element := func(elem types.Type, nullable bool) {
		item := types.Null
		if !nullable || rapid.IntRange(0, 4).Draw(t, "null") > 0 {
			item = draw(t, elem)
		}
		v.Bytes = types.AppendElement(v.Bytes, elem, item)
	}
	switch {
	case typ.IsList():
		for range rapid.IntRange(0, 3).Draw(t, "length") {
			element(typ.Elem(), typ.Array)
		}
	case typ.Kind == types.KindRecord:
		for _, field := range typ.Fields() {
			element(field.Type, true)
		}
	case typ.IsWord():
		v.Word = drawWord(t, typ)
	default:
		v.Bytes = drawBytes(t, typ)
	}
	return v
}

func drawWord(t *rapid.T, typ types.Type) int64 {
	between := func(least, greatest int64) int64 { return rapid.Int64Range(least, greatest).Draw(t, "word") }
	switch typ.Kind {
	case types.KindBool:
		return between(0, 1)
	case types.KindInt2, types.KindInt4, types.KindInt8:
		greatest := int64(math.MaxInt64) >> (64 - 8*typ.Length())
		return between(^greatest, greatest)
	case types.KindFloat4:
		return types.FloatWord(float64(rapid.Float32().Draw(t, "real")))
	case types.KindFloat8:
		return types.FloatWord(rapid.Float64().Draw(t, "double"))
	case types.KindDate:
		return between(datetime.DateOf(-4713, 11, 24), datetime.DateOf(5874897, 12, 31))
	case types.KindTime:
		return between(0, types.MicrosPerDay)
	case types.KindTimestamp, types.KindTimestamptz:
		first, end := datetime.DateOf(-4713, 11, 24), datetime.DateOf(294247, 1, 1)
		return between(first*types.MicrosPerDay, end*types.MicrosPerDay-1)
	}
	return between(0, math.MaxUint32)
}

func drawBytes(t *rapid.T, typ types.Type) []byte {
	text := rapid.StringOfN(rapid.RuneFrom([]rune("aNUL ,\"\\{}()\té")), 0, 6, -1)
	switch typ.Kind {
	case types.KindNumeric:
		c := new(big.Int).SetBytes(rapid.SliceOfN(rapid.Byte(), 0, 20).Draw(t, "coefficient"))
		c.Mul(c, big.NewInt(rapid.SampledFrom([]int64{1, -1, 1e8}).Draw(t, "factor")))
		b, _ := decimal.AppendBig(nil, c, rapid.IntRange(0, 300).Draw(t, "scale"))
		return b
	case types.KindChar:
		return rapid.SliceOfN(rapid.ByteMin(1), 0, 1).Draw(t, "char")
	case types.KindBytea:
		return rapid.SliceOf(rapid.Byte()).Draw(t, "bytes")
	case types.KindUUID:
		return rapid.SliceOfN(rapid.Byte(), 16, 16).Draw(t, "uuid")
	case types.KindInterval:
		months, days := rapid.Int32().Draw(t, "months"), rapid.Int32().Draw(t, "days")
		return types.Span{Months: months, Days: days, Micros: rapid.Int64().Draw(t, "micros")}.Append(nil)
	case types.KindJSON, types.KindJSONB:
		return append(AppendJSONString([]byte(`{"k": `), text.Draw(t, "json")), '}')
	case types.KindVoid:
		return nil
	}
	return []byte(text.Draw(t, "text"))
}

func TestRoundTrips(t *testing.T) {
	zone, _ := datetime.LoadZone("Europe/Amsterdam")
	for _, typ := range testedTypes() {
		t.Run(typ.String(), rapid.MakeCheck(func(t *rapid.T) {
			v := draw(t, typ)
			same := func(back types.Value) bool { return back.Word == v.Word && bytes.Equal(back.Bytes, v.Bytes) }
			text, binary := AppendText(nil, typ, v, zone), AppendBinary(nil, typ, v)
			if back, err := ParseText(typ, string(text), zone); err != nil || !same(back) {
				t.Fatalf("%v as %s came back as %v, %v", v, text, back, err)
			}
			if back, err := ParseBinary(typ, binary); err != nil || !same(back) {
				t.Fatalf("%v as %x came back as %v, %v", v, binary, back, err)
			}
		}))
	}
}

func TestDamagedInputIsRefusedOrSound(t *testing.T) {
	for _, typ := range testedTypes() {
		t.Run(typ.String(), rapid.MakeCheck(func(t *rapid.T) {
			damage := func(b []byte) []byte {
				at := rapid.IntRange(0, len(b)).Draw(t, "at")
				if at == len(b) || rapid.Bool().Draw(t, "cut") {
					return append(b[:at], rapid.SliceOfN(rapid.Byte(), 0, 2).Draw(t, "tail")...)
				}
				b[at] = rapid.Byte().Draw(t, "byte")
				return b
			}
			check := func(v types.Value, err error) {
				if err == nil {
					_, err = ParseBinary(typ, AppendBinary(nil, typ, v))
				} else if sqlerr.From(err).Code != sqlerr.Internal {
					err = CheckUTF8(err.Error())
				}
				if err != nil {
					t.Fatal(err)
				}
			}
			v := draw(t, typ)
			check(ParseBinary(typ, damage(AppendBinary(nil, typ, v))))
			check(ParseText(typ, string(damage(AppendText(nil, typ, v, nil))), nil))
		}))
	}
}

func TestErrors(t *testing.T) {
	integers := types.ArrayOf(types.Int4)
	header := "\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x17"
	for _, c := range []struct {
		t      types.Type
		binary bool
		input  string
		want   string
	}{
		{types.Text, false, "a\x00", `22021 invalid byte sequence for encoding "UTF8": 0x00`},
		{types.Text, true, "a\xe2\x28\xa1", `22021 invalid byte sequence for encoding "UTF8": 0xe2 0x28 0xa1`},
		{types.Int4, false, "\xff", "22021"},
		{types.Varchar.WithSize(2, 0), false, "abc", "22001 value too long for type character varying(2)"},
		{types.Bpchar.WithSize(2, 0), true, "abc", "22001 value too long for type character(2)"},
		{types.Numeric.WithSize(6, 2), false, "9999.995", "22003 numeric field overflow"},
		{integers, false, "{{1}}", "0A000"},
		{integers, false, "[0:0]={1}", "0A000"},
		{pair, false, "(1)", "22P02 malformed record literal"},
		{pair, false, "(1,a,b)", "22P02 malformed record literal"},
		{types.Int4, true, "\x00\x01", "22P03"},
		{types.Numeric, true, "\x00\x01\x00\x00\x00\x00\x00\x00\x27\x10", "22P03"},
		{types.Time, true, "\xff\x00\x00\x00\x00\x00\x00\x00", "22008"},
		{types.Timestamp, true, "\x7f\xff\xff\xff\xff\xff\xff\xfe", "22008"},
		{integers, true, header + "\x7f\xff\xff\xff\x00\x00\x00\x01", "22P03"},
		{types.ArrayOf(types.Int8), true, header + "\x00\x00\x00\x00\x00\x00\x00\x01", "42804"},
	} {
		_, err := ParseText(c.t, c.input, nil)
		if c.binary {
			_, err = ParseBinary(c.t, []byte(c.input))
		}
		if err == nil || !strings.HasPrefix(sqlerr.From(err).Code+" "+err.Error(), c.want) {
			t.Errorf("%s %q: got %v, want %s", c.t, c.input, err, c.want)
		}
	}
}

func TestRecordText(t *testing.T) {
	for _, text := range []string{`(1,a)`, `(,)`, `(2,"")`, `(3,"a ""b"" \\")`} {
		v, err := ParseText(pair, text, nil)
		if got := AppendText(nil, pair, v, nil); err != nil || string(got) != text {
			t.Errorf("%s came back as %s, %v", text, got, err)
		}
	}
}
