package fn

import (
	"bytes"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineQuoting) }

func defineQuoting(r *registry) {
	text := types.Text
	r.add("quote_ident", text, rewriteWith(appendIdentifier), text)
	r.generic("quote_literal", text, bindQuoteLiteral, text)
	r.generic("quote_literal", text, bindQuoteLiteral, anyElement).stable()
	r.generic("quote_nullable", text, bindQuoteLiteral, text).seesNulls()
	r.generic("quote_nullable", text, bindQuoteLiteral, anyElement).seesNulls().stable()
	r.add("parse_ident", types.ArrayOf(text), toBytes(parseIdentifiers), text, types.Bool).
		named("str", "strict").defaults(types.BoolValue(true))
	r.generic("format", text, bindFormat, text).seesNulls().stable()
	r.generic("format", text, bindFormat, text, anyType).variadic().seesNulls().stable()
}

// keywords are those that PostgreSQL's grammar does not accept as every kind of name, in order.
var keywords = sync.OnceValue(func() []string {
	return strings.Fields(`
	all analyse analyze and any array as asc asymmetric authorization between bigint binary bit boolean both case
	cast char character check coalesce collate collation column concurrently constraint create cross current_catalog
	current_date current_role current_schema current_time current_timestamp current_user dec decimal default
	deferrable desc distinct do else end except exists extract false fetch float for foreign freeze from full grant
	greatest group grouping having ilike in initially inner inout int integer intersect interval into is isnull join
	lateral leading least left like limit localtime localtimestamp national natural nchar none normalize not notnull
	null nullif numeric offset on only or order out outer overlaps overlay placing position precision primary real
	references returning right row select session_user setof similar smallint some substring symmetric table
	tablesample then time timestamp to trailing treat trim true union unique user using values varchar variadic
	verbose when where window with xmlattributes xmlconcat xmlelement xmlexists xmlforest xmlnamespaces xmlparse
	xmlpi xmlroot xmlserialize xmltable`)
})

func isDigit(c byte) bool { return c-'0' < 10 }

func appendIdentifier(dst, name []byte) []byte {
	_, keyword := slices.BinarySearch(keywords(), view(name))
	odd := func(c byte) bool { return c-'a' >= 26 && c != '_' && !isDigit(c) }
	if len(name) > 0 && !isDigit(name[0]) && !keyword && !slices.ContainsFunc(name, odd) {
		return append(dst, name...)
	}
	return appendQuoted(dst, name, '"', '"')
}

func appendLiteral(dst, b []byte) []byte {
	if bytes.IndexByte(b, '\\') >= 0 {
		dst = append(dst, 'E')
	}
	return appendQuoted(dst, b, '\'', '\\')
}

// appendQuoted appends b between quotes, doubling them and one other character.
func appendQuoted(dst, b []byte, quote, other byte) []byte {
	dst = append(dst, quote)
	for _, c := range b {
		if dst = append(dst, c); c == quote || c == other {
			dst = append(dst, c)
		}
	}
	return append(dst, quote)
}

func bindQuoteLiteral(argTypes []types.Type, _ types.Type) Kernel {
	return toBytes(func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		if args[0].IsNull(i) {
			return append(dst, "NULL"...), nil
		}
		return appendLiteral(dst, appendAsText(env, nil, argTypes[0], args[0].Value(i))), nil
	})
}

func parseIdentifiers(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	const blanks = " \t\n\r\f"
	for rest := args[0].Str(i); ; {
		name, after := cutIdentifier(strings.TrimLeft(rest, blanks))
		after = strings.TrimLeft(after, blanks)
		var more bool
		if rest, more = strings.CutPrefix(after, "."); len(name) == 0 || !more && rest != "" && args[1].Words[i] != 0 {
			return nil, sqlerr.New(sqlerr.InvalidParameter, "string is not a valid identifier: \"%s\"", args[0].Str(i))
		}
		if dst = types.AppendElement(dst, types.Text, types.Value{Bytes: name}); !more {
			return dst, nil
		}
	}
}

// cutIdentifier returns the name that s begins with, which is empty if there is none, and the rest.
func cutIdentifier(s string) (name []byte, rest string) {
	if rest, quoted := strings.CutPrefix(s, `"`); quoted {
		for {
			part, after, closed := strings.Cut(rest, `"`)
			if !closed {
				return nil, s
			}
			if name = append(name, part...); !strings.HasPrefix(after, `"`) {
				return name, after
			}
			name, rest = append(name, '"'), after[1:]
		}
	}
	for _, c := range []byte(s) {
		if c-'A' < 26 {
			c += 'a' - 'A'
		}
		if c-'a' >= 26 && c != '_' && c < utf8.RuneSelf && (len(name) == 0 || !isDigit(c) && c != '$') {
			break
		}
		name = append(name, c)
	}
	return name, s[len(name):]
}
