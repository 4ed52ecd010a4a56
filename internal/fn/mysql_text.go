package fn

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// The functions named mysql_ are those of the MySQL dialect that mean something else than any of PostgreSQL's.

func init() {
	define(func(r *registry) {
		text, integer := types.Text, types.Int4
		r.add("mysql_concat", text, toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
			for _, arg := range args {
				dst = append(dst, arg.Bytes(i)...)
			}
			return dst, nil
		}), text).variadic().total()
		r.add("mysql_find_in_set", integer, toWord(findInSet), text, text).total()
		r.add("mysql_locate", integer, toWord(locateFrom), text, text, integer).defaults(types.IntValue(1)).total()
		r.add("mysql_substring", text, textPart(func(s string, args []*vec.Vector, i int) string {
			return firstChars(fromChar(s, args[1].Words[i]), args[2].Words[i])
		}), text, integer, integer).defaults(types.IntValue(vec.MaxBytes)).total()
		r.add("mysql_left", text, textPart(func(s string, args []*vec.Vector, i int) string {
			return firstChars(s, args[1].Words[i])
		}), text, integer).total()
		r.add("mysql_right", text, textPart(func(s string, args []*vec.Vector, i int) string {
			return s[len(firstChars(s, int64(utf8.RuneCountInString(s))-args[1].Words[i])):]
		}), text, integer).total()
		r.add("mysql_substring_index", text, textPart(substringIndex), text, text, integer).total()
		r.add("mysql_trim", text, textPart(trimRepeats), text, text, text).
			defaults(types.TextValue(" "), types.TextValue("both")).total()
		r.add("mysql_lpad", text, padOrNull(true), text, integer, text)
		r.add("mysql_rpad", text, padOrNull(false), text, integer, text)
		r.add("mysql_json_valid", types.Bool, toWord(func(args []*vec.Vector, i int) (int64, error) {
			return types.BoolWord(json.Valid(args[0].Bytes(i))), nil
		}), text).total()
		r.generic("mysql_regexp", types.Bool, matchesPerlPattern, text, text)
		for _, float := range []struct {
			t    types.Type
			bits int
		}{{types.Float4, 32}, {types.Float8, 64}} {
			r.add("mysql_text", text, toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
				return appendMySQLFloat(dst, args[0].Floats()[i], float.bits), nil
			}), float.t).total()
		}
	})
}

// textPart makes a kernel of a function that returns a part of its first argument.
func textPart(part func(s string, args []*vec.Vector, i int) string) Kernel {
	return toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		return append(dst, part(args[0].Str(i), args, i)...), nil
	})
}

func firstChars(s string, n int64) string {
	for at := range s {
		if n--; n < 0 {
			return s[:at]
		}
	}
	return s
}

// fromChar returns s from a position on, which counts from the end if it is negative.
func fromChar(s string, position int64) string {
	if position < 0 {
		position += int64(utf8.RuneCountInString(s)) + 1
	}
	if position < 1 {
		return ""
	}
	return s[len(firstChars(s, position-1)):]
}

func findInSet(args []*vec.Vector, i int) (int64, error) {
	wanted, list := args[0].Str(i), args[1].Str(i)
	for position, more := int64(1), list != ""; more; position++ {
		var item string
		if item, list, more = strings.Cut(list, ","); item == wanted {
			return position, nil
		}
	}
	return 0, nil
}

func locateFrom(args []*vec.Vector, i int) (int64, error) {
	s, from := args[1].Str(i), args[2].Words[i]
	if from < 1 || from > 1 && from > int64(utf8.RuneCountInString(s)) {
		return 0, nil
	}
	before, _, found := strings.Cut(fromChar(s, from), args[0].Str(i))
	if !found {
		return 0, nil
	}
	return from + int64(utf8.RuneCountInString(before)), nil
}

// substringIndex returns what is before the nth delimiter or, for a negative n, after the nth from the end.
func substringIndex(s string, args []*vec.Vector, i int) string {
	delimiter, n := args[1].Str(i), args[2].Words[i]
	if delimiter == "" || n == 0 {
		return ""
	}
	fromEnd := n < 0
	if fromEnd {
		n += int64(strings.Count(s, delimiter)) + 1
	}
	if n < 1 {
		return s
	}
	rest, found := s, true
	for ; n > 0 && found; n-- {
		_, rest, found = strings.Cut(rest, delimiter)
	}
	switch {
	case !found:
		return s
	case fromEnd:
		return rest
	}
	return s[:len(s)-len(rest)-len(delimiter)]
}

// trimRepeats removes a whole string, where PostgreSQL removes any of its characters.
func trimRepeats(s string, args []*vec.Vector, i int) string {
	unwanted, side := args[1].Str(i), args[2].Str(i)
	for more := unwanted != "" && side != "trailing"; more; {
		s, more = strings.CutPrefix(s, unwanted)
	}
	for more := unwanted != "" && side != "leading"; more; {
		s, more = strings.CutSuffix(s, unwanted)
	}
	return s
}

func padOrNull(left bool) Kernel {
	return perRow(func(env *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		length, fill := args[1].Words[i], args[2].Str(i)
		s := firstChars(args[0].Str(i), length)
		missing := length - int64(utf8.RuneCountInString(s))
		if length < 0 || missing > 0 && fill == "" {
			out.Append(types.Null)
			return nil
		}
		if err := checkGrowth(env, out, int64(len(s))+missing*utf8.UTFMax); err != nil {
			return err
		}
		heap, width := out.Heap, int64(utf8.RuneCountInString(fill))
		if !left {
			heap = append(heap, s...)
		}
		for ; missing > 0; missing -= width {
			heap = append(heap, firstChars(fill, missing)...)
		}
		if left {
			heap = append(heap, s...)
		}
		out.EndValue(heap)
		return nil
	})
}

// matchesPerlPattern binds REGEXP. Go's syntax is Perl's, as MySQL's is, without what takes more than linear time.
func matchesPerlPattern([]types.Type, types.Type) Kernel {
	var last memo[*regexp.Regexp]
	return toWord(func(args []*vec.Vector, i int) (int64, error) {
		pattern, err := last.get(args[1].Str(i), regexp.Compile)
		if err != nil {
			return 0, sqlerr.New(sqlerr.InvalidRegex, "%w", err).
				WithDetail("Back references, lookahead and lookbehind are not supported.")
		}
		return types.BoolWord(pattern.Match(args[0].Bytes(i))), nil
	})
}

// appendMySQLFloat writes 1e15 for PostgreSQL's 1e+15, and 0.00001 for its 1e-05.
func appendMySQLFloat(dst []byte, f float64, bits int) []byte {
	if bits == 32 {
		const floatDigits = 6
		f, _ = strconv.ParseFloat(strconv.FormatFloat(f, 'e', floatDigits-1, 64), 64)
	}
	var buffer [32]byte
	digits, power, _ := bytes.Cut(strconv.AppendFloat(buffer[:0], f, 'e', -1, 64), []byte("e"))
	exponent, _ := strconv.Atoi(view(power))
	if -15 <= exponent && exponent < 15 {
		return strconv.AppendFloat(dst, f, 'f', -1, 64)
	}
	return strconv.AppendInt(append(append(dst, digits...), 'e'), int64(exponent), 10)
}
