package fn

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineLike) }

func defineLike(r *registry) {
	text := types.Text
	for _, symbol := range []string{"~~", "!~~", "~~*", "!~~*"} {
		bind := func([]types.Type, types.Type) Kernel {
			return likeKernel(strings.HasSuffix(symbol, "*"), symbol[0] == '!')
		}
		r.generic(symbol, types.Bool, bind, text, text)
		r.generic(symbol, types.Bool, bind, types.Bpchar, text)
	}
	r.add("like_escape", text, toBytes(changeLikeEscape), text, text)
	r.add("similar_to_escape", text, toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		return appendSimilar(dst, args[0].Str(i), args[1].Str(i))
	}), text, text).defaults(types.TextValue(`\`))
}

// likePattern is the parts of a pattern that lie between its percent signs.
type likePattern []likePart

// likePart is literal pieces, with an underscore between each two.
type likePart [][]byte

func compileLike(pattern []byte) (likePattern, error) {
	compiled := likePattern{{nil}}
	for i := 0; i < len(pattern); i++ {
		part := &compiled[len(compiled)-1]
		switch pattern[i] {
		case '%':
			compiled = append(compiled, likePart{nil})
			continue
		case '_':
			*part = append(*part, nil)
			continue
		case '\\':
			if i++; i == len(pattern) {
				return nil, sqlerr.New(sqlerr.InvalidEscape, "LIKE pattern must not end with escape character")
			}
		}
		piece := &(*part)[len(*part)-1]
		*piece = append(*piece, pattern[i])
	}
	return compiled, nil
}

// cutPrefix returns what follows the part, if b begins with it.
func (p likePart) cutPrefix(b []byte) (rest []byte, found bool) {
	b, found = bytes.CutPrefix(b, p[0])
	for _, piece := range p[1:] {
		if !found || len(b) == 0 {
			return nil, false
		}
		b, found = bytes.CutPrefix(b[skipCharacters(b, 1):], piece)
	}
	return b, found
}

func (p likePart) isSuffix(b []byte) bool {
	for i := len(p) - 1; i > 0; i-- {
		rest, found := bytes.CutSuffix(b, p[i])
		if !found || len(rest) == 0 {
			return false
		}
		_, size := utf8.DecodeLastRune(rest)
		b = rest[:len(rest)-size]
	}
	return bytes.HasSuffix(b, p[0])
}

// cutFirst returns what follows the part's first occurrence in b.
func (p likePart) cutFirst(env *Env, b []byte) (rest []byte, found bool, err error) {
	for tries := 0; err == nil; tries++ {
		at := bytes.Index(b, p[0])
		if at < 0 {
			break
		}
		if rest, found = p.cutPrefix(b[at:]); found || at == len(b) {
			break
		}
		b, err = b[at+skipCharacters(b[at:], 1):], checkCancel(env, tries)
	}
	return rest, found, err
}

// match needs no backtracking: a part has a fixed length, so its first occurrence leaves the most for the others.
func (p likePattern) match(env *Env, b []byte) (found bool, err error) {
	if b, found = p[0].cutPrefix(b); len(p) == 1 {
		return found && len(b) == 0, nil
	}
	for i := 1; found && i < len(p)-1; i++ {
		b, found, err = p[i].cutFirst(env, b)
	}
	return found && p[len(p)-1].isSuffix(b), err
}

//go:noinline
func likeKernel(foldCase, negated bool) Kernel {
	var patterns memo[likePattern]
	compile := func(pattern string) (likePattern, error) {
		if foldCase {
			return compileLike(appendLower(nil, []byte(pattern)))
		}
		return compileLike([]byte(pattern))
	}
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		var pattern likePattern
		var folded []byte
		words := out.Resize(n)
		for i := range words {
			if i == 0 || !args[1].Const {
				if pattern, err = patterns.get(args[1].Str(i), compile); err != nil {
					return err
				}
			}
			b := args[0].Bytes(i)
			if foldCase {
				folded = appendLower(folded[:0], b)
				b = folded
			}
			found, err := pattern.match(env, b)
			if err != nil {
				return err
			}
			words[i] = types.BoolWord(found != negated)
		}
		return nil
	}
}

// escapeCharacter returns the character that an ESCAPE clause names, or -1 for none.
func escapeCharacter(escape string) (rune, error) {
	switch c, size := utf8.DecodeRuneInString(escape); {
	case size == 0:
		return -1, nil
	case size == len(escape):
		return c, nil
	}
	return 0, sqlerr.New(sqlerr.InvalidEscape, "invalid escape string").
		WithHint("Escape string must be empty or one character.")
}

// changeLikeEscape rewrites a pattern to have the backslash as its escape character.
func changeLikeEscape(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	escape, err := escapeCharacter(args[1].Str(i))
	escaped := false
	for _, c := range args[0].Str(i) {
		if !escaped && (c == escape || c == '\\') {
			dst = append(dst, '\\')
		}
		if escaped = !escaped && c == escape; !escaped {
			dst = utf8.AppendRune(dst, c)
		}
	}
	return dst, err
}

// appendSimilar appends the regular expression for a SIMILAR TO pattern. Its one group is what escaped quotes enclose.
func appendSimilar(dst []byte, pattern, escapeText string) ([]byte, error) {
	escape, err := escapeCharacter(escapeText)
	separators := []string{`){1,1}?(`, `){1,1}(?:`}
	dst = append(dst, "^(?:"...)
	escaped, brackets := false, 0
	for _, c := range pattern {
		text := string(c)
		switch {
		case escaped && c == '"' && brackets == 0:
			if len(separators) == 0 {
				const invalidUseOfEscape = "2200C"
				return nil, sqlerr.New(invalidUseOfEscape,
					"SQL regular expression may not contain more than two escape-double-quote separators")
			}
			text, separators = separators[0], separators[1:]
		case escaped:
			text = `\` + text
		case c == escape:
			text = ""
		case c == '\\', brackets == 0 && strings.ContainsRune(".^$", c):
			text = `\` + text
		case c == '[':
			brackets++
		case brackets > 0:
			brackets -= int(types.BoolWord(c == ']'))
		case c == '%':
			text = ".*"
		case c == '_':
			text = "."
		case c == '(':
			text = "(?:"
		}
		dst, escaped = append(dst, text...), !escaped && c == escape
	}
	return append(dst, ")$"...), err
}
