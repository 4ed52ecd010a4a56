package fn

import (
	"bytes"
	"errors"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

// regex is one of PostgreSQL's regular expressions, run by Go's engine, which takes linear time.
type regex struct {
	// test says whether there is a match, and find where it is. If the pattern looks back, resume is find with any one
	// character before it, for a search that does not begin at the start.
	test, find, resume *regexp.Regexp
	groups             int
	global             bool
	wordBoundary       bool
	tangled            bool // only test can be trusted
}

func compileRegex(pattern, flags string) (*regex, error) {
	t := regexTranslator{rest: pattern}
	for _, flag := range flags {
		if known, err := t.set(flag); err != nil {
			return nil, err
		} else if !known && flag != 'g' {
			return nil, sqlerr.New(sqlerr.InvalidParameter, "invalid regular expression option: \"%c\"", flag)
		}
	}
	source, err := t.translate()
	compile := func(source string, longest bool) (re *regexp.Regexp) {
		if err != nil {
			return nil
		}
		if re, err = regexp.Compile(source); err == nil && longest {
			re.Longest()
		}
		return re
	}
	re := &regex{groups: t.groups, global: strings.Contains(flags, "g"), wordBoundary: t.wordBoundary}
	re.tangled = t.tangled
	re.test, re.find = compile(source, false), compile(source, !t.shortest)
	if t.looksBack {
		re.resume = compile("(?s:.)("+source+")", !t.shortest)
	}
	if fault := new(syntax.Error); errors.As(err, &fault) {
		return nil, invalidRegex(string(fault.Code))
	}
	return re, err
}

// admits refuses the texts for which Go's engine, whose word boundaries know only ASCII, could be wrong.
func (re *regex) admits(b []byte) error {
	if re.wordBoundary && bytes.ContainsFunc(b, func(c rune) bool { return c >= utf8.RuneSelf && isAlphanumeric(c) }) {
		return sqlerr.Unsupported("matching a word boundary in text with letters outside ASCII")
	}
	return nil
}

// search returns the offsets of the first match from an offset on, and then those of its groups, or nil.
func (re *regex) search(b []byte, from int) (match []int) {
	if from > 0 && re.resume != nil {
		_, size := utf8.DecodeLastRune(b[:from])
		from -= size
		if match = re.resume.FindSubmatchIndex(b[from:]); match != nil {
			match = match[2:]
		}
	} else {
		match = re.find.FindSubmatchIndex(b[from:])
	}
	for i, offset := range match {
		if offset >= 0 {
			match[i] += from
		}
	}
	return match
}

// each calls visit with the matches from an offset on, until it returns false.
func (re *regex) each(env *Env, b []byte, from int, visit func(match []int) (bool, error)) error {
	for count := 0; from <= len(b); count++ {
		match := re.search(b, from)
		if match == nil {
			break
		}
		if more, err := visit(match); !more || err != nil {
			return err
		}
		if from = match[1]; match[0] == from {
			from += max(1, skipCharacters(b[from:], 1))
		}
		if err := checkCancel(env, count); err != nil {
			return err
		}
	}
	return nil
}

// regexCall finds the expression for each row of a call whose arguments begin with the text and the pattern.
type regexCall struct {
	name      string
	flagsAt   int    // the position of the flags, if the call has so many arguments
	flags     string // used otherwise
	global    bool   // flag g is allowed
	testsOnly bool   // it does not ask where the match is
	last      memo[*regex]
	translate func(args []*vec.Vector, i int) (string, error) // if the pattern is in another syntax
}

func (c *regexCall) regexAt(args []*vec.Vector, i int) (*regex, error) {
	pattern, flags := args[1].Str(i), c.flags
	if c.flagsAt > 0 && c.flagsAt < len(args) {
		flags = args[c.flagsAt].Str(i)
	}
	if c.translate != nil {
		var err error
		if pattern, err = c.translate(args, i); err != nil {
			return nil, err
		}
	}
	re, err := c.last.get(flags+"\x00"+pattern, func(string) (*regex, error) { return compileRegex(pattern, flags) })
	if err == nil && re.global && !c.global {
		return nil, sqlerr.New(sqlerr.InvalidParameter, "%s() does not support the \"global\" option", c.name)
	}
	if err == nil && re.tangled && !c.testsOnly {
		return nil, sqlerr.Unsupported("a non-greedy regular expression with alternatives or repeated groups")
	}
	return re, err
}

// regexRow appends the result for row i.
type regexRow func(env *Env, re *regex, args []*vec.Vector, i int, out *vec.Vector) error

func (c *regexCall) kernel(row regexRow) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		constant := true
		for _, arg := range args[1:] {
			constant = constant && arg.Const
		}
		var re *regex
		for i := 0; i < n && err == nil; i++ {
			if i == 0 || !constant {
				re, err = c.regexAt(args, i)
			}
			if err == nil {
				err = re.admits(args[0].Bytes(i))
			}
			if err == nil {
				err = row(env, re, args, i, out)
			}
			if long := len(args[0].Bytes(i)) > vec.BatchSize; err == nil && long {
				err = checkCancel(env, vec.BatchSize)
			}
		}
		return err
	}
}
