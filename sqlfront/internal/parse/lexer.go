package parse

import "strings"

const (
	blanks        = " \t\r\n\f\v"
	operatorChars = "~!@#^&|`?+-*/%<>=:"
)

type tokenKind uint8

const (
	endOfText   tokenKind = iota
	word                  // a keyword or a plain name
	atom                  // a constant, a parameter or a quoted name
	operator              // a run of operator characters, which PostgreSQL may read as several
	punctuation           // any other single byte
)

// lexer finds tokens where PostgreSQL's scanner does, in any text that it accepts. The library's scanner returns all
// the tokens at once, at a hundred bytes each, and so cannot be what bounds their number.
type lexer struct {
	text       string
	start, end int // of the last token
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c >= 0x80 }

func isAlphanumeric(c byte) bool { return isLetter(c) || isDigit(c) }

// peek returns the byte that is ahead bytes on, or 0 at the end.
func (l *lexer) peek(ahead int) byte {
	if l.end+ahead < len(l.text) {
		return l.text[l.end+ahead]
	}
	return 0
}

func (l *lexer) at(prefix string) bool { return strings.HasPrefix(l.text[l.end:], prefix) }

func (l *lexer) skipWhile(test func(byte) bool) {
	for l.end < len(l.text) && test(l.text[l.end]) {
		l.end++
	}
}

func (l *lexer) token() string { return l.text[l.start:l.end] }

func (l *lexer) next() tokenKind {
	for l.skipBlanks(); l.at("/*"); l.skipBlanks() {
		l.skipBlockComment()
	}
	l.start = l.end
	switch c := l.peek(0); {
	case l.end == len(l.text):
		return endOfText
	case c == '\'' || c == '"':
		l.skipQuoted(c, false)
	case c|0x20 == 'e' && l.peek(1) == '\'':
		l.end++
		l.skipEscapeString()
	case isLetter(c):
		l.skipWhile(func(c byte) bool { return isAlphanumeric(c) || c == '$' })
		return word
	case isDigit(c) || c == '.' && isDigit(l.peek(1)):
		l.skipWhile(func(c byte) bool { return isAlphanumeric(c) || c == '.' })
	case c == '$':
		l.skipDollar()
	case strings.IndexByte(operatorChars, c) >= 0:
		l.skipWhile(func(c byte) bool { return strings.IndexByte(operatorChars, c) >= 0 && !l.at("--") && !l.at("/*") })
		return operator
	default:
		l.end++
		return punctuation
	}
	return atom
}

// skipBlanks skips white space and line comments.
func (l *lexer) skipBlanks() {
	for {
		l.skipWhile(func(c byte) bool { return c <= ' ' && strings.IndexByte(blanks, c) >= 0 })
		if !l.at("--") {
			return
		}
		l.skipWhile(func(c byte) bool { return c != '\n' && c != '\r' })
	}
}

func (l *lexer) skipBlockComment() {
	for depth := 0; l.end < len(l.text); {
		switch {
		case l.at("/*"):
			depth, l.end = depth+1, l.end+2
		case l.at("*/"):
			if depth, l.end = depth-1, l.end+2; depth == 0 {
				return
			}
		default:
			l.end++
		}
	}
}

func (l *lexer) skipQuoted(quote byte, escapes bool) {
	for l.end++; l.end < len(l.text); l.end++ {
		switch c := l.text[l.end]; {
		case c == '\\' && escapes, c == quote && l.peek(1) == quote:
			l.end++
		case c == quote:
			l.end++
			return
		}
	}
	l.end = len(l.text)
}

// skipEscapeString skips E'...', with the strings that continue it on later lines and so have escapes too.
func (l *lexer) skipEscapeString() {
	for {
		l.skipQuoted('\'', true)
		end := l.end
		if l.skipBlanks(); l.peek(0) != '\'' || !strings.ContainsAny(l.text[end:l.end], "\r\n") {
			l.end = end
			return
		}
	}
}

// skipDollar skips a parameter or a dollar-quoted string.
func (l *lexer) skipDollar() {
	if l.end++; isDigit(l.peek(0)) {
		l.skipWhile(isDigit)
		return
	}
	if l.skipWhile(isAlphanumeric); l.peek(0) != '$' {
		return
	}
	l.end++
	tag := l.token()
	if length := strings.Index(l.text[l.end:], tag); length >= 0 {
		l.end += length + len(tag)
	} else {
		l.end = len(l.text)
	}
}
