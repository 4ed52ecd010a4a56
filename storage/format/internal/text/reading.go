package text

import (
	"encoding/binary"
	"strings"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// reading is one way to read the cells of a column. A column gets the first reading that fits all its cells. A cell
// that does not fit moves the column on to the next reading that it does fit, so the result is the same in whatever
// order blocks are parsed.
type reading uint8

const (
	asBoolean      reading = iota
	asLooseBoolean         // yes, no, t and f too
	asInteger
	asFloat
	asNumeric
	asCommaInteger // the same three, with a decimal comma
	asCommaFloat
	asCommaNumeric
	asDate
	asTimestamp
	asTimestamptz
	asMonthFirstDate // the same three, where 01/02/2024 is in January
	asMonthFirstTimestamp
	asMonthFirstTimestamptz
	asTime
	asText
)

var readingTypes = [...]types.Type{
	types.Bool, types.Bool,
	types.Int8, types.Float8, types.Numeric, types.Int8, types.Float8, types.Numeric,
	types.Date, types.Timestamp, types.Timestamptz, types.Date, types.Timestamp, types.Timestamptz,
	types.Time, types.Text,
}

// readings is a set of readings.
type readings uint16

const (
	pointReadings      readings = 0b111 << asInteger
	commaReadings      readings = 0b111 << asCommaInteger
	dayFirstReadings   readings = 0b111 << asDate
	monthFirstReadings readings = 0b111 << asMonthFirstDate
	allReadings        readings = 1<<(asText+1) - 1
)

func (set readings) has(r reading) bool { return set&(1<<r) != 0 }

// from returns the first reading in the set that is not before r.
func (set readings) from(r reading) reading {
	for r < asText && !set.has(r) {
		r++
	}
	return r
}

// permitted returns the readings that the options leave.
func (o *Options) permitted() readings {
	if o.AllText {
		return 1 << asText
	}
	return allReadings &^
		map[byte]readings{'.': commaReadings, ',': pointReadings}[o.Decimal] &^
		map[byte]readings{'d': monthFirstReadings, 'm': dayFirstReadings}[o.DateOrder]
}

// evidence is what cells showed about their reading, and about its rival with the other decimal mark or date order.
type evidence uint8

const (
	valued  evidence = 1 << iota // some cell is not null
	oneWay                       // the rival does not fit some cell
	twoWays                      // the rival gives some cell another value
)

// converter turns cells into values.
type converter struct {
	null *string // the only spelling of null, if the user gave one
	// quotedNulls says that the file quotes every cell, so that quotes do not set text apart from null.
	quotedNulls bool
	number      number
	heap        []byte
	recent      *[1 << recentBits]int64
}

// isNull reports whether a cell that fits no other value of its column's type is null. In text it takes the spellings
// that mean nothing else: NA is also Namibia.
func (c *converter) isNull(b []byte, inText bool) bool {
	if len(b) == 0 || c.null != nil {
		return len(b) == 0 || view(b) == *c.null
	}
	switch view(b) {
	case "NULL", "null", `\N`, "N/A", "n/a", "#N/A":
		return true
	case "Null", "NA", "na", "<NA>", "None", "none", "nil", "NaT":
		return !inText
	}
	return false
}

// word parses a cell under a reading whose type is held in a word.
func (c *converter) word(b []byte, r reading) (word int64, found evidence, ok bool) {
	mark := byte('.')
	switch r {
	case asBoolean, asLooseBoolean:
		value, loose, ok := parseBoolean(b)
		return types.BoolWord(value), 0, ok && (!loose || r == asLooseBoolean)
	case asCommaInteger:
		mark = ','
		fallthrough
	case asInteger:
		if word, ok = plainInteger(b); ok || !c.number.normalise(b, mark) {
			return word, 0, ok
		}
		word, ok = c.number.integer()
		return word, c.number.found, ok
	case asCommaFloat:
		mark = ','
		fallthrough
	case asFloat:
		f, found, ok := plainFloat(b, mark)
		if !ok && c.number.normalise(b, mark) {
			f, ok = c.number.float()
			found = c.number.found
		} else if !ok {
			f, ok = nonFinite(b)
		}
		return types.FloatWord(f), found, ok
	case asTime:
		rest := cursor(b)
		word, ok = rest.clock()
		return word, 0, ok && len(rest) == 0
	}
	m, ok := parseMoment(b, r < asMonthFirstDate)
	if kind := readingTypes[r].Kind; kind != types.KindDate {
		return m.days*types.MicrosPerDay + m.micros, m.found, ok && m.zoned == (kind == types.KindTimestamptz)
	}
	return m.days, m.found, ok && !m.timed
}

func parseBoolean(b []byte) (value, loose, ok bool) {
	is := func(word string) bool { return len(b) == len(word) && strings.EqualFold(view(b), word) }
	switch {
	case is("true"), is("false"):
		return len(b) == len("true"), false, true
	case is("yes"), is("t"):
		return true, true, true
	}
	return false, true, is("no") || is("f")
}

func (c *converter) numeric(dst, b []byte, r reading) ([]byte, evidence, bool) {
	mark := byte('.')
	if r == asCommaNumeric {
		mark = ','
	}
	if c.number.normalise(b, mark) {
		dst, ok := c.number.appendNumeric(dst)
		return dst, c.number.found, ok
	}
	if f, ok := nonFinite(b); ok {
		return decimal.AppendFloat(dst, f, 64), 0, true
	}
	return dst, 0, false
}

// fits reports whether a cell is a value or a null under a reading.
func (c *converter) fits(b []byte, r reading) (ok bool) {
	switch {
	case r == asText || c.isNull(b, false):
		return true
	case readingTypes[r] == types.Numeric:
		_, _, ok = c.numeric(nil, b, r)
	default:
		_, _, ok = c.word(b, r)
	}
	return ok
}

// widen returns the first reading in the set, from r on, that a cell fits.
func (c *converter) widen(b []byte, r reading, set readings) reading {
	for r = set.from(r); !c.fits(b, r); {
		r = set.from(r + 1)
	}
	return r
}

// columnCells is one column of a block: every stride-th cell.
type columnCells struct {
	text   []byte
	cells  []cell
	stride int
	rows   int
}

func (cc *columnCells) at(row int) cell { return cc.cells[row*cc.stride] }

// convert fills out with a column's values. It stops at the first cell that does not fit, and returns its row or -1.
func (c *converter) convert(out *vec.Vector, in *columnCells, r reading) (found evidence, misfit int) {
	out.Type = readingTypes[r]
	words := out.Resize(in.rows)
	if r == asText {
		return c.convertText(out, in), -1
	}
	numeric := !out.Type.IsWord()
	for row := range words {
		b := in.at(row).in(in.text)
		var (
			shown evidence
			ok    bool
		)
		switch {
		case c.null != nil && c.isNull(b, false):
		case r == asInteger && 0 < len(b) && len(b) < 8 && shortInteger(&words[row], b):
			ok = true
		case numeric:
			from := len(out.Heap)
			out.Heap, shown, ok = c.numeric(out.Heap, b, r)
			words[row] = vec.Ref(from, len(out.Heap)-from)
		default:
			words[row], shown, ok = c.word(b, r)
		}
		switch {
		case ok:
			found |= shown | valued
		case c.isNull(b, false):
			out.SetNull(row)
		default:
			return found, row
		}
	}
	return found, -1
}

const recentBits = 10

// convertText gives out a frozen heap of its own. A value that was seen lately shares the earlier bytes, which keeps
// a column of a few categories small.
func (c *converter) convertText(out *vec.Vector, in *columnCells) (found evidence) {
	if c.recent == nil {
		c.recent = new([1 << recentBits]int64)
	}
	clear(c.recent[:])
	heap, padded := c.heap[:0], in.text[:cap(in.text)]
	for row := range out.Words {
		at := in.at(row)
		b := at.in(in.text)
		if (len(b) <= len("#N/A") || c.null != nil) && (!at.quoted() || c.quotedNulls) && c.isNull(b, true) {
			out.SetNull(row)
			continue
		}
		key := binary.LittleEndian.Uint64(padded[at.from:])
		if len(b) < 8 {
			key &= 1<<(8*len(b)) - 1
		} else {
			key += 31 * binary.LittleEndian.Uint64(b[len(b)-8:])
		}
		slot := &c.recent[key*0x9e3779b97f4a7c15>>(64-recentBits)]
		if view(vec.Deref(heap, *slot)) != view(b) {
			*slot, heap = vec.Ref(len(heap), len(b)), append(heap, b...)
		}
		out.Words[row], found = *slot, valued
	}
	c.heap = heap
	out.ShareHeap(append([]byte{}, heap...), true)
	return found
}

// Infer returns the type of the values of a partition key, some of which may be empty: bigint, date, boolean or text.
func Infer(cells []string) types.Type {
	var c converter
	for _, r := range []reading{asInteger, asDate, asBoolean} {
		plain := func(cell string) bool {
			_, found, ok := c.word(bytesOf(cell), r)
			return cell == "" || ok && found == 0 && (r != asDate || strings.IndexByte(cell, '-') == len("2024"))
		}
		if every(cells, plain) {
			return readingTypes[r]
		}
	}
	return types.Text
}

// SpellsNull reports whether a cell of text would be read as null unless it were quoted.
func SpellsNull(cell []byte) bool { return new(converter).isNull(cell, true) }
