package fn

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// This file translates the escapes and bracket expressions of a regular expression.

// regexClasses are the character classes, as the inside of a bracket expression.
var regexClasses = map[string]string{
	"alpha": `\pL`, "digit": `0-9`, "alnum": `\pL\p{Nd}`, "word": `\pL\p{Nd}_`, "upper": `\p{Lu}`, "lower": `\p{Ll}`,
	"space": `\t-\r \x{2000}-\x{2006}\x{2008}-\x{200a}\x{2028}\x{2029}\x{3000}`, "blank": ` \t`, "punct": `\pP\pS`,
	"xdigit": `0-9A-Fa-f`, "cntrl": `\p{Cc}`, "graph": `\pL\pM\pN\pP\pS`, "print": `\pL\pM\pN\pP\pS\p{Zs}`,
	"ascii": `\x00-\x7f`,
}

var regexShorthands = map[rune]string{'d': "digit", 's': "space", 'w': "word"}

// shorthand returns the inside of a bracket expression for \d, \W and the like.
func shorthand(c rune) (string, bool) {
	class, ok := regexClasses[regexShorthands[unicode.ToLower(c)]]
	if ok && unicode.IsUpper(c) {
		// Go can negate only a whole bracket expression, so let its parser work out the ranges.
		negated, _ := syntax.Parse("[^"+class+"]", syntax.Perl)
		var ranges strings.Builder
		for i := 0; i < len(negated.Rune); i += 2 {
			fmt.Fprintf(&ranges, `\x{%x}-\x{%x}`, negated.Rune[i], negated.Rune[i+1])
		}
		return ranges.String(), true
	}
	return class, ok
}

func (t *regexTranslator) escape() {
	c, _ := utf8.DecodeRuneInString(t.rest)
	if class, ok := shorthand(c); ok {
		t.next()
		t.emit("["+class+"]", true)
		t.inWord = c == 'd' || c == 'w'
		return
	}
	switch {
	case t.accept("A"):
		t.looksBack = true
		t.emit(`\A`, false)
	case t.accept("Z"):
		t.emit(`\z`, false)
	case t.accept("y"):
		t.boundary(`\b`, true)
	case t.accept("Y"):
		t.boundary(`\B`, true)
	case t.accept("m"):
		t.boundary(`\b`, wordFollows().MatchString(t.rest))
	case t.accept("M"):
		t.boundary(`\b`, t.inWord)
	case c >= '1' && c <= '9' && int(c-'0') <= t.groups:
		t.fail(sqlerr.Unsupported("a back reference in a regular expression"))
	default:
		t.character(t.escapedCharacter())
	}
}

// wordFollows matches a pattern that surely begins with a word character.
var wordFollows = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([\pL\d_]|\\[wd])([^*?{]|$)`)
})

// boundary emits a word boundary. Go has no start or end of a word, so those need a neighbour that makes them one.
func (t *regexTranslator) boundary(text string, exact bool) {
	if !exact {
		t.fail(sqlerr.Unsupported(`\m or \M that is not beside a word character in a regular expression`))
	}
	t.wordBoundary, t.looksBack = true, true
	t.emit(text, false)
}

// escapedCharacter reads what follows a backslash that stands for one character.
func (t *regexTranslator) escapedCharacter() rune {
	const names, meanings = "abBefnrtv", "\a\b\\\x1b\f\n\r\t\v"
	if t.rest == "" {
		t.fail(invalidRegex(`invalid escape \ sequence`))
	}
	if t.rest != "" && (t.rest[0] == '0' || len(t.rest) > 1 && isDigit(t.rest[0]) && isDigit(t.rest[1])) {
		return t.codePoint(8, 1, 3)
	}
	switch c := t.next(); {
	case c >= utf8.RuneSelf || !isAlphanumeric(c):
		return c
	case strings.ContainsRune(names, c):
		return rune(meanings[strings.IndexRune(names, c)])
	case c == 'c' && t.rest != "":
		return t.next() & 0x1f
	case c == 'x':
		return t.codePoint(16, 1, 8)
	case c == 'u':
		return t.codePoint(16, 4, 4)
	case c == 'U':
		return t.codePoint(16, 8, 8)
	}
	t.fail(invalidRegex(`invalid escape \ sequence`))
	return 0
}

func (t *regexTranslator) codePoint(base, fewest, most int) rune {
	for n := min(most, len(t.rest)); n >= fewest; n-- {
		if c, err := strconv.ParseUint(t.rest[:n], base, 31); err == nil {
			t.rest = t.rest[n:]
			return rune(c)
		}
	}
	t.fail(invalidRegex(`invalid escape \ sequence`))
	return 0
}

func (t *regexTranslator) bracket() {
	if t.accept("[:<:]]") {
		t.rest = `\m` + t.rest
		return
	} else if t.accept("[:>:]]") {
		t.rest = `\M` + t.rest
		return
	}
	var items strings.Builder
	if t.accept("^") {
		if items.WriteByte('^'); t.newlineStops {
			items.WriteString(`\n`)
		}
	}
	for first := true; t.err == nil && (first || !t.accept("]")); first = false {
		items.WriteString(t.bracketItem())
	}
	t.emit("["+items.String()+"]", true)
}

func (t *regexTranslator) bracketItem() string {
	if t.accept("[:") {
		var name string
		if name, t.rest, _ = strings.Cut(t.rest, ":]"); regexClasses[name] == "" {
			t.fail(invalidRegex("invalid character class"))
		}
		return regexClasses[name]
	}
	if len(t.rest) > 1 && t.rest[0] == '\\' {
		if class, ok := shorthand(rune(t.rest[1])); ok {
			t.rest = t.rest[2:]
			return class
		}
	}
	low := t.bracketCharacter()
	if strings.HasPrefix(t.rest, "-]") || !t.accept("-") {
		return fmt.Sprintf(`\x{%x}`, low)
	}
	return fmt.Sprintf(`\x{%x}-\x{%x}`, low, t.bracketCharacter())
}

func (t *regexTranslator) bracketCharacter() rune {
	switch {
	case t.rest == "":
		t.fail(invalidRegex("brackets [] not balanced"))
	case t.accept("[.") || t.accept("[="):
		t.fail(sqlerr.Unsupported("a collating element or equivalence class in a regular expression"))
	case t.accept(`\`):
		return t.escapedCharacter()
	}
	return t.next()
}
