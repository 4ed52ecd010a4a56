package fn

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// This file has the functions that make one string from another.

func init() { define(defineRewrites) }

func defineRewrites(r *registry) {
	text, integer, blank := types.Text, types.Int4, types.TextValue(" ")
	r.add("lower", text, rewriteWith(appendLower), text).total()
	r.add("upper", text, rewriteWith(appendUpper), text).total()
	r.add("initcap", text, rewriteWith(appendCapitalised), text).total()
	r.add("reverse", text, rewriteWith(appendReversed), text).total()
	r.add("replace", text, toBytes(replaceAll), text, text, text)
	r.add("translate", text, toBytes(translateCharacters), text, text, text)
	r.add("repeat", text, toBytes(repeatText), text, integer)
	r.add("lpad", text, padKernel(true), text, integer, text).defaults(blank)
	r.add("rpad", text, padKernel(false), text, integer, text).defaults(blank)
	r.add("chr", text, toBytes(appendCodePoint), integer)
}

// rewriteWith makes a kernel of a function that appends a string of about the size of its argument.
//
//go:noinline
func rewriteWith(rewrite func(dst, b []byte) []byte) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		size := args[0].ValueBytes()
		if err := checkSize(env, 0, size); err != nil {
			return err
		}
		heap, err := growHeap(env, out.Heap, size)
		if err != nil {
			return err
		}
		out.Words, out.Heap = vec.Grow(out.Words, n), heap
		for i := range n {
			if err := endValue(env, out, rewrite(out.Heap, args[0].Bytes(i))); err != nil {
				return err
			}
		}
		return nil
	}
}

func appendLower(dst, b []byte) []byte { return appendCased(dst, b, 'A', unicode.ToLower) }

func appendUpper(dst, b []byte) []byte { return appendCased(dst, b, 'a', unicode.ToUpper) }

// appendCased changes the case of the ASCII letters from first on, and gives other characters to convert.
func appendCased(dst, b []byte, first byte, convert func(rune) rune) []byte {
	start := len(dst)
	dst = append(dst, b...)
	copied := dst[start:]
	for i, c := range copied {
		if c >= utf8.RuneSelf {
			dst = dst[:start+i]
			for _, wide := range view(b[i:]) {
				dst = utf8.AppendRune(dst, convert(wide))
			}
			break
		}
		if c-first < 26 {
			c ^= 'a' - 'A'
		}
		copied[i] = c
	}
	return dst
}

func appendCapitalised(dst, b []byte) []byte {
	inWord := false
	for _, c := range view(b) {
		if inWord {
			dst = utf8.AppendRune(dst, unicode.ToLower(c))
		} else {
			dst = utf8.AppendRune(dst, unicode.ToUpper(c))
		}
		inWord = isAlphanumeric(c)
	}
	return dst
}

func appendReversed(dst, b []byte) []byte {
	for len(b) > 0 {
		_, size := utf8.DecodeLastRune(b)
		dst, b = append(dst, b[len(b)-size:]...), b[:len(b)-size]
	}
	return dst
}

// reserve returns dst with room for a value of the given size, if the limits allow one.
func reserve(env *Env, dst []byte, size int64) ([]byte, error) {
	if total := int64(len(dst)) + size; total >= smallOutput {
		if err := checkSize(env, size, total+int64(len(dst))); err != nil {
			return nil, err
		}
	}
	return growHeap(env, dst, size)
}

func replaceAll(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	b, old, replacement := args[0].Bytes(i), args[1].Bytes(i), args[2].Bytes(i)
	size := int64(len(b))
	if len(old) > 0 && len(replacement) > len(old) {
		size += int64(bytes.Count(b, old)) * int64(len(replacement)-len(old))
	}
	dst, err := reserve(env, dst, size)
	if err != nil {
		return nil, err
	}
	for len(old) > 0 {
		at := bytes.Index(b, old)
		if at < 0 {
			break
		}
		dst, b = append(append(dst, b[:at]...), replacement...), b[at+len(old):]
	}
	return append(dst, b...), nil
}

func translateCharacters(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	from, to := args[1].Str(i), args[2].Bytes(i)
	for offset, c := range args[0].Str(i) {
		if at := strings.IndexRune(from, c); at < 0 {
			dst = utf8.AppendRune(dst, c)
		} else {
			rest := to[skipCharacters(to, int64(utf8.RuneCountInString(from[:at]))):]
			dst = append(dst, rest[:skipCharacters(rest, 1)]...)
		}
		if err := checkCancel(env, offset); err != nil {
			return nil, err
		}
	}
	return dst, nil
}

// checkCancel polls for cancellation at a few of the steps of a loop that may be long.
func checkCancel(env *Env, step int) error {
	if step%(4*vec.BatchSize) != vec.BatchSize || env == nil || env.Task == nil {
		return nil
	}
	return env.Task.Err()
}

func repeatText(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	b := args[0].Bytes(i)
	size := int64(len(b)) * max(0, args[1].Words[i])
	dst, err := reserve(env, dst, size)
	if err != nil {
		return nil, err
	}
	return appendCycled(dst, b, int(size)), nil
}

// appendCycled appends the first size bytes of an endless repetition of b.
func appendCycled(dst, b []byte, size int) []byte {
	start := len(dst)
	dst = append(dst, b[:min(size, len(b))]...)
	for done := len(dst) - start; done < size; done = len(dst) - start {
		dst = append(dst, dst[start:start+min(done, size-done)]...)
	}
	return dst
}

func padKernel(left bool) Kernel {
	return toBytes(func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		b, width, fill := args[0].Bytes(i), args[1].Words[i], args[2].Bytes(i)
		missing, period := width-int64(countCharacters(b)), int64(countCharacters(fill))
		if missing <= 0 || period == 0 {
			return append(dst, b[:skipCharacters(b, width)]...), nil
		}
		padding := missing/period*int64(len(fill)) + int64(skipCharacters(fill, missing%period))
		dst, err := reserve(env, dst, int64(len(b))+padding)
		switch {
		case err != nil:
			return nil, err
		case left:
			return append(appendCycled(dst, fill, int(padding)), b...), nil
		}
		return appendCycled(append(dst, b...), fill, int(padding)), nil
	})
}

func appendCodePoint(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	switch c := args[0].Words[i]; {
	case c < 0:
		return nil, sqlerr.New(sqlerr.InvalidParameter, "character number must be positive")
	case c == 0:
		return nil, sqlerr.New(sqlerr.LimitExceeded, "null character not permitted")
	case !utf8.ValidRune(rune(c)):
		return nil, sqlerr.New(sqlerr.LimitExceeded, "requested character not valid for encoding: %d", c)
	default:
		return utf8.AppendRune(dst, rune(c)), nil
	}
}
