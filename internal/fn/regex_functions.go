package fn

import (
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineRegexes) }

func defineRegexes(r *registry) {
	text, integer, texts := types.Text, types.Int4, types.ArrayOf(types.Text)
	none, zero, one := types.TextValue(""), types.IntValue(0), types.IntValue(1)
	add := func(name string, result types.Type, row regexRow, flagsAt int, params ...types.Type) *overload {
		return r.generic(name, result, func([]types.Type, types.Type) Kernel {
			call := &regexCall{name: name, flagsAt: flagsAt, testsOnly: result == types.Bool}
			call.global = name == "regexp_replace"
			if strings.HasSuffix(name, "*") {
				call.flags = "i"
			}
			return call.kernel(row)
		}, params...)
	}
	for _, symbol := range []string{"~", "~*", "!~", "!~*"} {
		add(symbol, types.Bool, regexTest(symbol[0] != '!'), 0, text, text)
		add(symbol, types.Bool, regexTest(symbol[0] != '!'), 0, types.Bpchar, text)
	}
	add("regexp_like", types.Bool, regexTest(true), 2, text, text, text).defaults(none)
	add("regexp_match", texts, regexMatch, 2, text, text, text).defaults(none)
	add("regexp_split_to_array", texts, regexSplitToArray, 2, text, text, text).defaults(none)
	add("regexp_count", integer, regexCount, 3, text, text, integer, text).defaults(one, none)
	add("regexp_substr", text, regexSubstr, 4, text, text, integer, integer, text, integer).
		defaults(one, one, none, zero)
	add("regexp_instr", integer, regexInstr, 5, text, text, integer, integer, integer, text, integer).
		defaults(one, one, zero, none, zero)
	add("regexp_replace", text, regexReplace, 3, text, text, text, text).defaults(none)
	add("regexp_replace", text, regexReplace, 0, text, text, text, integer)
	add("regexp_replace", text, regexReplace, 5, text, text, text, integer, integer, text).defaults(none)
	add("substring", text, regexSubstring, 0, text, text)
	r.generic("substring", text, func([]types.Type, types.Type) Kernel {
		return (&regexCall{translate: func(args []*vec.Vector, i int) (string, error) {
			pattern, err := appendSimilar(nil, args[1].Str(i), args[2].Str(i))
			return string(pattern), err
		}}).kernel(regexSubstring)
	}, text, text, text)
	defineRegexGenerator(r, "regexp_matches", texts, regexMatches)
	defineRegexGenerator(r, "regexp_split_to_table", text, func(env *Env, re *regex, b []byte, out *Rows) error {
		return re.split(env, b, func(piece []byte) error {
			out.Cols[0].AppendBytes(piece)
			return out.Next()
		})
	})
}

func defineRegexGenerator(r *registry, name string, column types.Type, rows func(*Env, *regex, []byte, *Rows) error) {
	bind := func([]types.Type, types.Type) *Generator {
		call := &regexCall{name: name, flagsAt: 2, global: column.Array}
		generate := func(env *Env, args []*vec.Vector, row int, out *Rows) error {
			re, err := call.regexAt(args, row)
			if err == nil {
				err = re.admits(args[0].Bytes(row))
			}
			if err != nil {
				return err
			}
			return rows(env, re, args[0].Bytes(row), out)
		}
		return &Generator{Columns: []types.Column{{Name: name, Type: column}}, Generate: generate}
	}
	r.genericGenerator(name, column, bind, types.Text, types.Text)
	r.genericGenerator(name, column, bind, types.Text, types.Text, types.Text)
}

func regexTest(wanted bool) regexRow {
	return func(_ *Env, re *regex, args []*vec.Vector, i int, out *vec.Vector) error {
		return appendOrNull(out, types.BoolWord(re.test.Match(args[0].Bytes(i)) == wanted), true)
	}
}

// matchedGroup returns a group of a match, where 0 is the whole. It is null if there is no such thing.
func matchedGroup(b []byte, match []int, group int) types.Value {
	if 2*group >= len(match) || match[2*group] < 0 {
		return types.Null
	}
	return types.Value{Bytes: b[match[2*group]:match[2*group+1]]}
}

func regexSubstring(_ *Env, re *regex, args []*vec.Vector, i int, out *vec.Vector) error {
	b := args[0].Bytes(i)
	out.Append(matchedGroup(b, re.search(b, 0), min(re.groups, 1)))
	return nil
}

// appendGroups appends the array of a match's groups, or of the whole match if there are none.
func (re *regex) appendGroups(env *Env, b []byte, match []int, out *vec.Vector) error {
	heap := out.Heap
	for group := min(re.groups, 1); group <= re.groups; group++ {
		v := matchedGroup(b, match, group)
		if err := checkAppend(env, heap, len(out.Heap), len(v.Bytes)); err != nil {
			return err
		}
		heap = types.AppendElement(heap, types.Text, v)
	}
	return endValue(env, out, heap)
}

func regexMatch(env *Env, re *regex, args []*vec.Vector, i int, out *vec.Vector) error {
	b := args[0].Bytes(i)
	if match := re.search(b, 0); match != nil {
		return re.appendGroups(env, b, match, out)
	}
	return appendOrNull(out, 0, false)
}

func regexMatches(env *Env, re *regex, b []byte, out *Rows) error {
	return re.each(env, b, 0, func(match []int) (bool, error) {
		if err := re.appendGroups(env, b, match, out.Cols[0]); err != nil {
			return false, err
		}
		return re.global, out.Next()
	})
}

// split yields the pieces between matches. An empty match at either end, or right after another, does not count.
func (re *regex) split(env *Env, b []byte, yield func(piece []byte) error) error {
	from := 0
	err := re.each(env, b, 0, func(match []int) (bool, error) {
		if match[0] == len(b) || match[1] == from {
			return true, nil
		}
		piece := b[from:match[0]]
		from = match[1]
		return true, yield(piece)
	})
	if err != nil {
		return err
	}
	return yield(b[from:])
}

func regexSplitToArray(env *Env, re *regex, args []*vec.Vector, i int, out *vec.Vector) error {
	heap := out.Heap
	err := re.split(env, args[0].Bytes(i), func(piece []byte) error {
		heap = types.AppendElement(heap, types.Text, types.Value{Bytes: piece})
		return nil
	})
	if err != nil {
		return err
	}
	return endValue(env, out, heap)
}

func invalidRegexParameter(name string, value int64) error {
	return sqlerr.New(sqlerr.InvalidParameter, "invalid value for parameter \"%s\": %d", name, value)
}

// startOffset returns the offset of a character position, which is beyond b if the position is.
func startOffset(b []byte, start int64) (int, error) {
	if start < 1 {
		return 0, invalidRegexParameter("start", start)
	}
	if start > 1 && start > int64(countCharacters(b))+1 {
		return len(b) + 1, nil
	}
	return skipCharacters(b, start-1), nil
}

func regexCount(env *Env, re *regex, args []*vec.Vector, i int, out *vec.Vector) error {
	b, count := args[0].Bytes(i), int64(0)
	from, err := startOffset(b, args[2].Words[i])
	if err == nil {
		err = re.each(env, b, from, func([]int) (bool, error) { count++; return true, nil })
	}
	out.AppendWord(count)
	return err
}

// occurrence returns the offsets of a group, given by the last argument, in the match that arguments 2 and 3 select.
func (re *regex) occurrence(env *Env, args []*vec.Vector, i int) (offsets []int, err error) {
	b, n, group := args[0].Bytes(i), args[3].Words[i], args[len(args)-1].Words[i]
	from, err := startOffset(b, args[2].Words[i])
	switch {
	case err != nil:
		return nil, err
	case n < 1:
		return nil, invalidRegexParameter("n", n)
	case group < 0:
		return nil, invalidRegexParameter("subexpr", group)
	case group == 1 && re.groups == 0:
		group = 0
	}
	err = re.each(env, b, from, func(match []int) (bool, error) {
		if n--; n == 0 && !matchedGroup(b, match, int(group)).Null {
			offsets = match[2*group:][:2]
		}
		return n > 0, nil
	})
	return offsets, err
}

func regexSubstr(env *Env, re *regex, args []*vec.Vector, i int, out *vec.Vector) error {
	offsets, err := re.occurrence(env, args, i)
	out.Append(matchedGroup(args[0].Bytes(i), offsets, 0))
	return err
}

func regexInstr(env *Env, re *regex, args []*vec.Vector, i int, out *vec.Vector) error {
	end, position := args[4].Words[i], 0
	if end != 0 && end != 1 {
		return invalidRegexParameter("endoption", end)
	}
	offsets, err := re.occurrence(env, args, i)
	if offsets != nil {
		position = countCharacters(args[0].Bytes(i)[:offsets[end]]) + 1
	}
	out.AppendWord(int64(position))
	return err
}

func regexReplace(env *Env, re *regex, args []*vec.Vector, i int, out *vec.Vector) error {
	b, start := args[0].Bytes(i), int64(1)
	wanted := types.BoolWord(!re.global) // which match, or 0 for all
	if args[3].Type.IsWord() {
		start = args[3].Words[i]
	}
	if len(args) > 4 {
		wanted = args[4].Words[i]
	}
	from, err := startOffset(b, start)
	if err != nil {
		return err
	} else if wanted < 0 {
		return invalidRegexParameter("n", wanted)
	}
	heap, copied, count := out.Heap, 0, int64(0)
	err = re.each(env, b, from, func(match []int) (_ bool, err error) {
		if count++; count < wanted {
			return true, nil
		}
		heap = append(heap, b[copied:match[0]]...)
		copied = match[1]
		for rest := args[2].Bytes(i); len(rest) > 0 && err == nil; {
			var piece []byte
			piece, rest = cutReplacement(rest, b, match)
			if err = checkAppend(env, heap, len(out.Heap), len(piece)); err == nil {
				heap, err = growHeap(env, heap, int64(len(piece)))
			}
			if err == nil {
				heap = append(heap, piece...)
			}
		}
		return wanted == 0, err
	})
	if err != nil {
		return err
	}
	return endValue(env, out, append(heap, b[copied:]...))
}

// cutReplacement returns what the first item of a replacement stands for, and the rest.
func cutReplacement(replacement, b []byte, match []int) (piece, rest []byte) {
	switch at := strings.IndexByte(view(replacement), '\\'); {
	case at < 0 || len(replacement) == 1:
		return replacement, nil
	case at > 0:
		return replacement[:at], replacement[at:]
	}
	switch c := replacement[1]; {
	case c == '&':
		return matchedGroup(b, match, 0).Bytes, replacement[2:]
	case c >= '1' && c <= '9':
		return matchedGroup(b, match, int(c-'0')).Bytes, replacement[2:]
	case c == '\\':
		return replacement[:1], replacement[2:]
	}
	return replacement[:1], replacement[1:]
}
