package fn

import (
	"math"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func bindFormat(argTypes []types.Type, _ types.Type) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		t := template{env: env, types: argTypes, args: args}
		for t.row = 0; t.row < n; t.row++ {
			if args[0].IsNull(t.row) {
				out.AppendNull()
				continue
			}
			heap, err := t.expand(out.Heap)
			if err == nil {
				err = endValue(env, out, heap)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
}

// template expands one row of a call of format.
type template struct {
	env   *Env
	types []types.Type
	args  []*vec.Vector
	row   int

	rest        string // of the format
	last        int    // the argument used last
	text, piece []byte
}

func (t *template) expand(dst []byte) ([]byte, error) {
	start := len(dst)
	t.rest, t.last = t.args[0].Str(t.row), 0
	for {
		literal, rest, found := strings.Cut(t.rest, "%")
		if dst, t.rest = append(dst, literal...), rest; !found {
			return dst, nil
		}
		if t.accept("%") {
			dst = append(dst, '%')
			continue
		}
		width, err := t.specifier()
		if err != nil {
			return nil, err
		}
		padding := max(0, max(width, -width)-countCharacters(t.piece))
		if err := checkAppend(t.env, dst, start, len(t.piece)+padding); err != nil {
			return nil, err
		}
		if width < 0 {
			dst = appendCycled(append(dst, t.piece...), []byte(" "), padding)
		} else {
			dst = append(appendCycled(dst, []byte(" "), padding), t.piece...)
		}
	}
}

func (t *template) accept(prefix string) (found bool) {
	t.rest, found = strings.CutPrefix(t.rest, prefix)
	return found
}

// number reads digits, and returns 0 if there are none.
func (t *template) number() (n int) {
	for ; t.rest != "" && isDigit(t.rest[0]); t.rest = t.rest[1:] {
		n = min(10*n+int(t.rest[0]-'0'), math.MaxInt32)
	}
	return n
}

// position reads "n$", and returns -1 if that is not there.
func (t *template) position() int {
	before := t.rest
	if n := t.number(); len(t.rest) < len(before) && t.accept("$") {
		return n
	}
	t.rest = before
	return -1
}

// argument sets t.text to the argument at a position, or to the next for -1, and reports whether it is null.
func (t *template) argument(position int) (null bool, err error) {
	if t.last++; position >= 0 {
		t.last = position
	}
	switch {
	case t.last == 0:
		return false, sqlerr.New(sqlerr.InvalidParameter, "the arguments of format() are numbered from 1")
	case t.last >= len(t.args):
		return false, sqlerr.New(sqlerr.InvalidParameter, "too few arguments for format()")
	}
	v := t.args[t.last].Value(t.row)
	if t.text = t.text[:0]; !v.Null {
		t.text = appendOutput(t.env, t.text, t.types[t.last], v)
	}
	return v.Null, nil
}

// width reads the flags and the width, which is negative to align left.
func (t *template) width() (width int, err error) {
	left := false
	for t.accept("-") {
		left = true
	}
	if !t.accept("*") {
		width = t.number()
	} else if null, err := t.argument(t.position()); err != nil || null {
		return 0, err
	} else {
		v, err := codec.ParseText(types.Int4, string(t.text), nil)
		if err != nil {
			return 0, err
		}
		width = int(v.Word)
	}
	if left {
		return min(width, -width), nil
	}
	return width, nil
}

// specifier reads what follows a percent sign, and sets t.piece to what it stands for.
func (t *template) specifier() (width int, err error) {
	position := t.position()
	if width, err = t.width(); err != nil {
		return 0, err
	}
	verb, size := utf8.DecodeRuneInString(t.rest)
	if t.rest = t.rest[size:]; size == 0 {
		return 0, sqlerr.New(sqlerr.InvalidParameter, "unterminated format() type specifier")
	}
	if !strings.ContainsRune("sIL", verb) {
		return 0, sqlerr.New(sqlerr.InvalidParameter, "unrecognized format() type specifier \"%c\"", verb)
	}
	switch null, err := t.argument(position); {
	case err != nil:
		return 0, err
	case verb == 's':
		t.piece = append(t.piece[:0], t.text...)
	case verb == 'L' && null:
		t.piece = append(t.piece[:0], "NULL"...)
	case verb == 'L':
		t.piece = appendLiteral(t.piece[:0], t.text)
	case null:
		return 0, sqlerr.New(sqlerr.NullNotAllowed, "null values cannot be formatted as an SQL identifier")
	default:
		t.piece = appendIdentifier(t.piece[:0], t.text)
	}
	return width, nil
}
