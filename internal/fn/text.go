package fn

import (
	"bytes"
	"math"
	"unicode"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// This file has the functions that measure, search and cut strings. None of them copies one.

func init() { define(defineText) }

func defineText(r *registry) {
	text, bytea, integer := types.Text, types.Bytea, types.Int4
	for _, name := range []string{"length", "char_length", "character_length"} {
		r.add(name, integer, measureWith(countCharacters), text).total()
	}
	r.add("length", integer, measureWith(octets.count), bytea).total()
	r.add("octet_length", integer, measureWith(octets.count), types.Bpchar).total()
	r.add("ascii", integer, measureWith(firstCodePoint), text).total()
	for _, s := range []struct {
		t    types.Type
		unit stringUnit
	}{{text, characters}, {bytea, octets}} {
		r.add("octet_length", integer, measureWith(octets.count), s.t).total()
		r.add("bit_length", integer, measureWith(func(b []byte) int { return 8 * len(b) }), s.t).total()
		r.add("position", integer, toWord(s.unit.position), s.t, s.t).total()
		for _, name := range []string{"substring", "substr"} {
			r.add(name, s.t, substrings(s.unit.substring), s.t, integer).total()
			r.add(name, s.t, substrings(s.unit.substring), s.t, integer, integer)
		}
		r.add("overlay", s.t, toBytes(s.unit.overlay), s.t, s.t, integer)
		r.add("overlay", s.t, toBytes(s.unit.overlay), s.t, s.t, integer, integer)
	}
	r.add("strpos", integer, toWord(characters.position), text, text).total()
	r.add("left", text, substrings(leftCharacters), text, integer).total()
	r.add("right", text, substrings(rightCharacters), text, integer).total()
	r.add("split_part", text, substrings(splitPart), text, text, integer)
	r.add("starts_with", types.Bool, testPair(bytes.HasPrefix), text, text).total()
	r.add("^@", types.Bool, testPair(bytes.HasPrefix), text, text).total()
	for name, ends := range map[string][2]bool{"btrim": {true, true}, "ltrim": {true, false}, "rtrim": {false, true}} {
		r.add(name, text, trimKernel(true, ends[0], ends[1]), text, text).defaults(types.TextValue(" ")).total()
		r.add(name, bytea, trimKernel(false, ends[0], ends[1]), bytea, bytea).total()
	}
	r.alias("trim", "btrim")
}

//go:noinline
func measureWith(size func([]byte) int) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		words, heap := out.Resize(n), args[0].Heap
		for i, word := range args[0].Words[:n] {
			words[i] = int64(size(vec.Deref(heap, word)))
		}
		return nil
	}
}

//go:noinline
func testPair(holds func(a, b []byte) bool) Kernel {
	return toWord(func(args []*vec.Vector, i int) (int64, error) {
		return types.BoolWord(holds(args[0].Bytes(i), args[1].Bytes(i))), nil
	})
}

func firstCodePoint(b []byte) int {
	if len(b) == 0 {
		return 0
	}
	c, _ := utf8.DecodeRune(b)
	return int(c)
}

func countCharacters(b []byte) int { return utf8.RuneCountInString(view(b)) }

// skipCharacters returns the size of the first n characters, or of all if there are fewer.
func skipCharacters(b []byte, n int64) (size int) {
	for ; n > 0 && size < len(b); n-- {
		for size++; size < len(b) && !utf8.RuneStart(b[size]); {
			size++
		}
	}
	return size
}

// stringUnit is what positions in a string count: characters in text, and bytes in bytea.
type stringUnit struct {
	count func(b []byte) int
	skip  func(b []byte, n int64) int
}

var (
	characters = stringUnit{countCharacters, skipCharacters}
	octets     = stringUnit{
		func(b []byte) int { return len(b) },
		func(b []byte, n int64) int { return int(min(max(n, 0), int64(len(b)))) },
	}
)

var errNegativeLength = sqlerr.New(sqlerr.SubstringError, "negative substring length not allowed")

func (u stringUnit) position(args []*vec.Vector, i int) (int64, error) {
	b := args[0].Bytes(i)
	at := bytes.Index(b, args[1].Bytes(i))
	if at < 0 {
		return 0, nil
	}
	return int64(u.count(b[:at])) + 1, nil
}

func (u stringUnit) substring(args []*vec.Vector, i int) (from, to int, err error) {
	b, start := args[0].Bytes(i), args[1].Words[i]
	if from = u.skip(b, start-1); len(args) == 2 {
		return from, len(b), nil
	}
	length := args[2].Words[i]
	if length < 0 {
		return 0, 0, errNegativeLength
	}
	return from, from + u.skip(b[from:], start+length-max(start, 1)), nil
}

func (u stringUnit) overlay(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	b, insert, start := args[0].Bytes(i), args[1].Bytes(i), args[2].Words[i]
	length := int64(u.count(insert))
	if len(args) > 3 {
		length = args[3].Words[i]
	}
	switch {
	case start <= 0:
		return nil, errNegativeLength
	case start+length > math.MaxInt32:
		return nil, outOfRange(types.Int4)
	}
	return append(append(append(dst, b[:u.skip(b, start-1)]...), insert...), b[u.skip(b, start+length-1):]...), nil
}

func leftCharacters(args []*vec.Vector, i int) (from, to int, err error) {
	b, n := args[0].Bytes(i), args[1].Words[i]
	if n < 0 {
		n += int64(countCharacters(b))
	}
	return 0, skipCharacters(b, n), nil
}

func rightCharacters(args []*vec.Vector, i int) (from, to int, err error) {
	b, skip := args[0].Bytes(i), -args[1].Words[i]
	if skip <= 0 {
		skip += int64(countCharacters(b))
	}
	return skipCharacters(b, skip), len(b), nil
}

func splitPart(args []*vec.Vector, i int) (from, to int, err error) {
	b, separator, field := args[0].Bytes(i), args[1].Bytes(i), args[2].Words[i]
	switch {
	case field == 0:
		return 0, 0, sqlerr.New(sqlerr.InvalidParameter, "field position must not be zero")
	case len(separator) == 0 && field*field == 1:
		return 0, len(b), nil
	case len(separator) == 0:
		return 0, 0, nil
	case field < 0:
		field += int64(bytes.Count(b, separator)) + 2
	}
	for ; field > 0; field-- {
		length := bytes.Index(b[from:], separator)
		switch {
		case field == 1 && length < 0:
			return from, len(b), nil
		case field == 1:
			return from, from + length, nil
		case length < 0:
			return 0, 0, nil
		}
		from += length + len(separator)
	}
	return 0, 0, nil
}

//go:noinline
func trimKernel(text, left, right bool) Kernel {
	return substrings(func(args []*vec.Vector, i int) (from, to int, _ error) {
		b, set := args[0].Bytes(i), args[1].Bytes(i)
		if text && len(set) > 1 {
			if to = len(b); right {
				to = len(bytes.TrimRight(b, view(set)))
			}
			if left {
				from = to - len(bytes.TrimLeft(b[:to], view(set)))
			}
			return from, to, nil
		}
		for to = len(b); right && to > 0 && bytes.IndexByte(set, b[to-1]) >= 0; {
			to--
		}
		for left && from < to && bytes.IndexByte(set, b[from]) >= 0 {
			from++
		}
		return from, to, nil
	})
}

func isAlphanumeric(c rune) bool { return unicode.IsLetter(c) || unicode.IsDigit(c) }
