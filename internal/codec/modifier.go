package codec

import (
	"bytes"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

const maxNameBytes = 63

// FitWord applies t's modifier to a value held in a word.
func FitWord(t types.Type, word int64) int64 {
	switch {
	case !t.Sized:
		return word
	case t.Kind == types.KindTime:
		return datetime.RoundMicros(word, int(t.Size))
	}
	return datetime.RoundTimestamp(word, int(t.Size))
}

// AppendFitted appends a scalar held as bytes, with t's modifier applied. Text that is too long is cut if cut is set,
// or if only blanks are lost; otherwise it is error 22001. A name is always cut to 63 bytes.
func AppendFitted(dst []byte, t types.Type, b []byte, cut bool) ([]byte, error) {
	switch {
	case t.Kind == types.KindName:
		end := min(len(b), maxNameBytes)
		for end < len(b) && !utf8.RuneStart(b[end]) {
			end--
		}
		return append(dst, b[:end]...), nil
	case !t.Sized:
		return append(dst, b...), nil
	case t.Kind == types.KindNumeric:
		return decimal.Fit(dst, b, int(t.Size), int(t.Scale))
	case t.Kind == types.KindInterval:
		span := types.SpanOf(b)
		span.Micros = datetime.RoundMicros(span.Micros, int(t.Size))
		return span.Append(dst), nil
	case t.Kind == types.KindVarchar && len(b) <= int(t.Size):
		return append(dst, b...), nil
	}
	end, room := 0, t.Size
	for ; end < len(b) && room > 0; room-- {
		_, size := utf8.DecodeRune(b[end:])
		end += size
	}
	if !cut && len(bytes.TrimRight(b[end:], " ")) > 0 {
		return dst, sqlerr.New(sqlerr.StringTooLong, "value too long for type %s", t)
	}
	for dst = append(dst, b[:end]...); room > 0 && t.Kind == types.KindBpchar; room-- {
		dst = append(dst, ' ')
	}
	return dst, nil
}

// refit applies t's modifier to the value by which extended is longer than dst.
func refit(dst []byte, t types.Type, extended []byte) ([]byte, error) {
	both, err := AppendFitted(extended, t, extended[len(dst):], false)
	return append(both[:len(dst)], both[len(extended):]...), err
}
