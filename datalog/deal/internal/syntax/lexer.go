package syntax

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	tokenEnd      tokenKind = iota
	tokenInvalid            // its text says what is wrong
	tokenWord               // starts with a letter that is no capital
	tokenVariable           // starts with a capital or an underscore
	tokenNumber
	tokenText   // in single quotes
	tokenQuoted // in double quotes: text, or a name
	tokenParam
	tokenSymbol // its text is the plain spelling
)

type token struct {
	kind    tokenKind
	text    string
	at, end int
}

func (t token) is(symbol string) bool { return t.kind == tokenSymbol && t.text == symbol }

func (t token) isWord(word string) bool { return t.kind == tokenWord && t.text == word }

func (t token) isName() bool {
	return t.kind == tokenWord || t.kind == tokenVariable || t.kind == tokenQuoted
}

// name returns the token as the name of a predicate, a function or a column.
func (t token) name() string {
	if t.kind == tokenQuoted {
		return t.text
	}
	return fold(t.text)
}

// fold lowers the ASCII letters only, as PostgreSQL does to a name in UTF-8.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, name)
}

const arrow = "<-"

// longSymbols gives the plain spelling of each symbol of more than one byte.
var longSymbols = [...]struct{ written, plain string }{
	{"<-", arrow}, {":-", arrow}, {"←", arrow}, {"?-", "?-"}, {"¬", "~"},
	{"!=", "!="}, {"~=", "!="}, {"<>", "!="}, {"≠", "!="},
	{"<=", "<="}, {"≤", "<="}, {">=", ">="}, {"≥", ">="},
}

type lexer struct {
	text string
	at   int
}

// Memory estimates the bytes that a text's tree takes, with what is made of it. Symbols make next to no nodes.
func Memory(text string) int64 {
	const bytesPerToken = 200
	bytes := int64(len(text))
	for l := (lexer{text: text}); ; {
		switch l.next().kind {
		case tokenEnd, tokenInvalid:
			return bytes
		case tokenSymbol:
		default:
			bytes += bytesPerToken
		}
	}
}

func (l *lexer) next() token {
	if opened := l.skipBlanks(); opened >= 0 {
		return token{tokenInvalid, "unterminated /* comment", opened, l.at}
	}
	start := l.at
	kind, text := l.scan()
	return token{kind, text, start, l.at}
}

// skipBlanks passes blanks and comments. It returns the start of a comment that does not end, or else -1.
func (l *lexer) skipBlanks() int {
	const byteOrderMark = '\ufeff'
	for l.at < len(l.text) {
		rest := l.text[l.at:]
		switch r, size := utf8.DecodeRuneInString(rest); {
		case unicode.IsSpace(r) || r == byteOrderMark:
			l.at += size
		case r == '%' || strings.HasPrefix(rest, "--"):
			if size = strings.IndexAny(rest, "\r\n"); size < 0 {
				size = len(rest)
			}
			l.at += size
		case strings.HasPrefix(rest, "/*"):
			if start := l.at; !l.skipBlockComment() {
				return start
			}
		default:
			return -1
		}
	}
	return -1
}

// skipBlockComment reports whether the comment ends. Comments nest, as they do in SQL and so in psql.
func (l *lexer) skipBlockComment() bool {
	for depth := 0; l.at < len(l.text); {
		switch rest := l.text[l.at:]; {
		case strings.HasPrefix(rest, "/*"):
			depth, l.at = depth+1, l.at+2
		case strings.HasPrefix(rest, "*/"):
			if depth, l.at = depth-1, l.at+2; depth == 0 {
				return true
			}
		default:
			l.at++
		}
	}
	return false
}

func (l *lexer) scan() (tokenKind, string) {
	rest := l.text[l.at:]
	switch r, _ := utf8.DecodeRuneInString(rest); {
	case rest == "":
		return tokenEnd, ""
	case r == '_' || unicode.IsUpper(r):
		return tokenVariable, l.take(nameLength(rest))
	case unicode.IsLetter(r):
		return tokenWord, l.take(nameLength(rest))
	case digits(rest) > 0:
		return tokenNumber, l.take(numberLength(rest))
	case r == '$' && digits(rest[1:]) > 0:
		return tokenParam, l.take(1 + digits(rest[1:]))
	case r == '\'':
		return l.scanQuoted(tokenText, "'")
	case r == '"':
		return l.scanQuoted(tokenQuoted, `"`)
	}
	return l.scanSymbol()
}

func (l *lexer) take(n int) string {
	l.at += n
	return l.text[l.at-n : l.at]
}

func (l *lexer) scanSymbol() (tokenKind, string) {
	rest := l.text[l.at:]
	if !strings.ContainsRune("(),.", rune(rest[0])) {
		for _, symbol := range longSymbols {
			if strings.HasPrefix(rest, symbol.written) {
				l.at += len(symbol.written)
				return tokenSymbol, symbol.plain
			}
		}
	}
	r, size := utf8.DecodeRuneInString(rest)
	if text := l.take(size); r != 0 && (r != utf8.RuneError || size > 1) {
		return tokenSymbol, text
	}
	return tokenInvalid, invalidBytes
}

const invalidBytes = "invalid byte sequence for encoding UTF8"

func (l *lexer) scanQuoted(kind tokenKind, mark string) (tokenKind, string) {
	start := l.at + 1
	for l.at = start; ; l.at++ {
		length := strings.Index(l.text[l.at:], mark)
		if length < 0 {
			l.at = len(l.text)
			return tokenInvalid, "unterminated quoted text"
		}
		if l.at += length + 1; !strings.HasPrefix(l.text[l.at:], mark) {
			break
		}
	}
	text := l.text[start : l.at-1]
	if !utf8.ValidString(text) || strings.Contains(text, "\x00") {
		return tokenInvalid, invalidBytes
	}
	return kind, strings.ReplaceAll(text, mark+mark, mark)
}

func nameLength(text string) int {
	for i, r := range text {
		if r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r) {
			return i
		}
	}
	return len(text)
}

func digits(text string) (n int) {
	for n < len(text) && '0' <= text[n] && text[n] <= '9' {
		n++
	}
	return n
}

// numberLength leaves out a point with no digit after it, which ends a rule.
func numberLength(text string) int {
	n := digits(text)
	if strings.HasPrefix(text[n:], ".") && digits(text[n+1:]) > 0 {
		n += 1 + digits(text[n+1:])
	}
	if n < len(text) && (text[n] == 'e' || text[n] == 'E') {
		exponent := n + 1
		if exponent < len(text) && (text[exponent] == '+' || text[exponent] == '-') {
			exponent++
		}
		if length := digits(text[exponent:]); length > 0 {
			n = exponent + length
		}
	}
	return n
}
