Option Explicit
Option Private Module

' Cells and text as they travel to and from Python: see excel/steps.py.

Public Function Flag(ByVal truth As Boolean) As String
    Flag = IIf(truth, "1", "0")
End Function

Public Function Escaped(ByVal text As String) As String
    Dim index As Long, letter As String, result As String
    If InStr(text, "\") = 0 And Not text Like "*[! -~]*" Then
        Escaped = text
        Exit Function
    End If
    For index = 1 To Len(text)
        letter = Mid(text, index, 1)
        If letter = "\" Or AscW(letter) < 32 Or AscW(letter) > 126 Then letter = "\" & Right("000" & Hex(AscW(letter)), 4)
        result = result & letter
    Next index
    Escaped = result
End Function

Public Function Unescaped(ByVal text As String) As String
    Dim pieces As Variant, index As Long
    pieces = Split(text, "\")
    For index = 1 To UBound(pieces)
        pieces(index) = ChrW(CLng("&H" & Left(pieces(index), 4))) & Mid(pieces(index), 5)
    Next index
    Unescaped = Join(pieces, "")
End Function

Public Sub UnescapeAll(given As Variant)
    Dim index As Long
    For index = 0 To UBound(given)
        given(index) = Unescaped(given(index))
    Next index
End Sub

Public Function AsGrid(ByVal values As Variant) As Variant
    Dim one(1 To 1, 1 To 1) As Variant
    If IsArray(values) Then
        AsGrid = values
    Else
        one(1, 1) = values
        AsGrid = one
    End If
End Function

' Numbers come from Value2, since Value rounds a currency cell. Dates come from Value, which allows for 1904.
Public Function CellsOf(target As Object, ByVal withDates As Boolean) As String
    Dim values As Variant, shown As Variant, found() As String, down As Long, across As Long, wide As Long
    values = AsGrid(target.Value2)
    shown = values
    If withDates Then
        On Error Resume Next ' Value overflows on a date format over a huge number
        shown = AsGrid(target.Value)
        On Error GoTo 0
    End If
    wide = UBound(values, 2)
    ReDim found(0 To UBound(values, 1) * wide)
    found(0) = CStr(wide)
    For down = 1 To UBound(values, 1)
        For across = 1 To wide
            If Not IsEmpty(values(down, across)) Then found((down - 1) * wide + across) = Tagged(values(down, across), shown(down, across))
        Next across
    Next down
    CellsOf = Join(found, vbTab)
End Function

' Str and Val use a decimal point in every locale.
Private Function Tagged(ByVal value As Variant, ByVal shown As Variant) As String
    Select Case VarType(shown)
        Case vbString: Tagged = "'" & Escaped(value)
        Case vbError: Tagged = "e" & Right(CStr(value), 4)
        Case vbBoolean: Tagged = "b" & Flag(value)
        Case vbDate: Tagged = "d" & Str(CDbl(shown))
        Case Else: Tagged = "n" & Str(value)
    End Select
End Function

Public Sub FillCells(target As Object, given As Variant)
    Dim values() As Variant, index As Long, wide As Long, cell As String
    wide = target.Columns.Count
    ReDim values(0 To target.Rows.Count - 1, 0 To wide - 1)
    For index = 0 To UBound(given) - 3
        cell = given(index + 3)
        If Left(cell, 1) = "n" Then
            values(index \ wide, index Mod wide) = Val(Mid(cell, 2))
        ElseIf cell <> "" Then
            values(index \ wide, index Mod wide) = cell
        End If
    Next index
    target.Value = values
End Sub

Public Function HasErrors(target As Object) As Boolean
    Dim total As Double
    HasErrors = True
    On Error GoTo found
    total = Application.WorksheetFunction.Sum(target)
    HasErrors = False
found:
End Function
