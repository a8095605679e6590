Option Explicit
Option Private Module

' Python's hands in the workbook: see excel/steps.py for the two files' form.
' VBA takes formulas and number formats in US English on every system, and sees error cells as they are.

Private Held As Boolean, HeldCalculation As Long, HeldEvents As Boolean, Unsaved As Object

' Steps that put the workbook back, should Python stop before it takes them itself. The last is taken first.
Private Undoing(1 To 16) As String, UndoCount As Long, UndoBook As String

Public Sub RatescapeSteps(ByVal ticket As String)
    Dim path As String, lines As Variant, answers() As String, index As Long, bookName As String
    If ticket Like "*[!0-9a-f]*" Then Exit Sub
    path = RatescapeFolder() & "Ratescape-" & ticket
    lines = Split(ReadText(path & ".steps"), vbLf)
    bookName = Unescaped(lines(0))
    ReDim answers(1 To UBound(lines))
    If Held Then Application.ScreenUpdating = False
    For index = 1 To UBound(lines)
        answers(index) = Attempt(bookName, lines(index))
        If Left(answers(index), 1) = "!" And Left(lines(index), 1) <> "?" Then Exit For
    Next index
    WriteText path & ".answers", Join(answers, vbLf)
End Sub

Private Function Attempt(ByVal bookName As String, ByVal line As String) As String
    Dim given As Variant
    On Error GoTo failed
    given = Split(Mid(line, 2), vbTab)
    If InStr(line, "\") > 0 Then UnescapeAll given
    Attempt = "=" & InExcel(bookName, given)
    Exit Function
failed:
    Attempt = "!" & Escaped(Err.Description)
End Function

Private Function InExcel(ByVal bookName As String, given As Variant) As String
    Select Case given(0)
        Case "status": Application.StatusBar = given(1)
        Case "release": Recall given: Release
        Case "remember": UndoCount = UndoCount + 1: Undoing(UndoCount) = given(1): UndoBook = bookName
        Case "forget": If UndoCount > 0 Then UndoCount = UndoCount - 1
        Case "point": InExcel = AskForCells(given(1))
        Case "has lambda": InExcel = Flag(HasLambda())
        Case "finish": Working = False
        Case "calculate": CalculateAll
        Case "refresh": CalculateExceptTables
        Case "tell": Tell given(2), CLng(given(1))
        Case "ask": InExcel = Flag(Ask(given(1), given(2) = "1"))
        Case "input": InExcel = Escaped(AskForText(given(1), given(2)))
        Case "test": InExcel = ForSelfTest(bookName, given)
        Case Else: InExcel = InBook(Workbooks(bookName), given)
    End Select
End Function

Private Function InBook(book As Object, given As Variant) As String
    Select Case given(0)
        Case "hold": Hold book: InBook = CStr(HeldCalculation) & vbTab & Flag(HeldEvents)
        Case "macro": RunUsersMacro book, given(1)
        Case "uncalculated sheets": InBook = UncalculatedSheets(book)
        Case "calculation": book.Worksheets(given(1)).EnableCalculation = (given(2) = "1")
        Case "keep unsaved": InBook = Flag(Not Unsaved Is Nothing): Set Unsaved = Nothing
        Case "facts": InBook = FactsOf(book)
        Case "sheets": InBook = SheetsOf(book)
        Case "names": InBook = OurNamesOf(book)
        Case "all names": InBook = AllNamesOf(book)
        Case "tables": InBook = TablesOf(book)
        Case "selection": InBook = SelectionIn(book)
        Case "name": book.Names.Add given(1), given(2)
        Case "function": AddFunction book, given(1), given(2)
        Case "comment": book.Names(given(1)).Comment = given(2)
        Case "unname": book.Names(given(1)).Delete
        Case "open": InBook = OpenToRead(given(1))
        Case "close": CloseAfterReading book, given(1)
        Case "add": AddSheet book, given(1)
        Case "show": book.Activate: book.Worksheets(given(1)).Activate
        Case Else: InBook = InCells(book.Worksheets(given(1)).Range(given(2)), given)
    End Select
End Function

Private Function InCells(target As Object, given As Variant) As String
    Select Case given(0)
        Case "read": InCells = CellsOf(target, given(3) = "1")
        Case "write": FillCells target, given
        Case "contents": InCells = ContentsOf(target)
        Case "formulas": InCells = FormulasOf(target)
        Case "enter": EnterCells target, given
        Case "restate": Restate target, given(3)
        Case "obstacle": InCells = ObstacleIn(target)
        Case "formula": InCells = Escaped(target.Formula)
        Case "number format": InCells = Escaped(target.NumberFormat)
        Case "has errors": InCells = Flag(HasErrors(target))
        Case "clear": target.Clear
        Case "empty": target.ClearContents
        Case Else: Dress target, given
    End Select
End Function

' No recalculation, events, repainting or AutoSave, which would store a run that is half written.
Private Sub Hold(book As Object)
    If Not Held Then
        HeldCalculation = Application.Calculation
        HeldEvents = Application.EnableEvents
        Held = True
    End If
    Application.EnableEvents = False
    Application.ScreenUpdating = False
    Application.Calculation = xlCalculationManual
    On Error GoTo lacking ' Excel before 2016 has no AutoSave
    If book.AutoSaveOn Then
        book.AutoSaveOn = False
        Set Unsaved = book
    End If
lacking:
End Sub

Private Sub Recall(given As Variant)
    If UBound(given) < 2 Then Exit Sub
    Held = True
    HeldCalculation = CLng(given(1))
    HeldEvents = (given(2) = "1")
End Sub

Private Sub UndoAll()
    Dim line As Variant, answer As String
    Do While UndoCount > 0
        UndoCount = UndoCount - 1
        For Each line In Split(Undoing(UndoCount + 1), vbLf)
            answer = Attempt(UndoBook, line)
        Next line
    Loop
End Sub

' What a Mac's shell runs when Python has died.
Public Sub RatescapeStopped()
    Working = False
    Release
End Sub

Public Sub Release()
    On Error Resume Next ' each is put back even if another cannot be
    UndoAll
    If Held Then
        Application.Calculation = HeldCalculation
        Application.EnableEvents = HeldEvents
    End If
    If Not Unsaved Is Nothing Then Unsaved.AutoSaveOn = True
    Set Unsaved = Nothing
    Held = False
    Application.ScreenUpdating = True
    Application.StatusBar = False
End Sub

' After the last sheet that shows: Excel misplaces one that is added after a hidden sheet.
Private Sub AddSheet(book As Object, ByVal sheetName As String)
    Dim page As Object, last As Object, added As Object
    For Each page In book.Sheets
        If page.Visible = xlSheetVisible Then Set last = page
    Next page
    Set added = book.Worksheets.Add(After:=last, Count:=1)
    added.Name = sheetName
End Sub

' Returns its name, and whether we are sure that we opened it. On OneDrive or SharePoint a workbook's FullName
' is a web address, so one that is open is known by its Name, which no two open workbooks share.
' Local reads a text file as a double-click would.
Private Function OpenToRead(ByVal path As String) As String
    Dim other As Object, security As Long, reason As String, count As Long, fileName As String
    fileName = Mid(path, InStrRev(Replace(path, "\", "/"), "/") + 1)
    For Each other In Workbooks
        If LCase(other.Name) = LCase(fileName) Then
            other.Activate
            OpenToRead = Escaped(other.Name) & vbTab & "0" & vbTab & Escaped(other.FullName)
            Exit Function
        End If
    Next other
    count = Workbooks.Count
    security = Application.AutomationSecurity
    Application.AutomationSecurity = 3 ' msoAutomationSecurityForceDisable: no VBA runs; of Excel 4 macros, Excel asks
    On Error GoTo failed
    Set other = Workbooks.Open(Filename:=path, UpdateLinks:=0, ReadOnly:=True, Local:=True)
    Application.AutomationSecurity = security
    OpenToRead = Escaped(other.Name) & vbTab & Flag(Workbooks.Count > count) & vbTab & Escaped(path)
    Exit Function
failed:
    reason = Err.Description
    Application.AutomationSecurity = security
    Err.Raise 1004, , reason
End Function

Private Sub CloseAfterReading(book As Object, ByVal otherName As String)
    If otherName <> "" Then Workbooks(otherName).Close False
    book.Activate
End Sub

' RefersTo refuses a Table's column in brackets, and a LAMBDA's optional parameter looks like one. RefersToR1C1
' takes both. Our functions name no cell, so they read the same in either style.
Private Sub AddFunction(book As Object, ByVal functionName As String, ByVal formula As String)
    On Error GoTo refused
    book.Names.Add functionName, formula
    Exit Sub
refused:
    book.Names.Add Name:=functionName, RefersToR1C1:=formula
End Sub

' An Excel that lacks one of these functions answers with an error. They came last of those that we use.
Private Function HasLambda() As Boolean
    On Error Resume Next
    HasLambda = Not IsError(Application.Evaluate("SUM(MAP(VSTACK(1,2),LAMBDA(term,term)))"))
End Function

Private Function FactsOf(book As Object) As String
    FactsOf = Join(Array(Flag(book.ProtectStructure), Flag(book.Date1904), CStr(book.Worksheets(1).Rows.Count), _
        Flag(book.PrecisionAsDisplayed), Str(IIf(Application.Iteration, Application.MaxChange, 0))), vbTab)
End Function

Private Function SheetsOf(book As Object) As String
    Dim page As Object, found As String
    For Each page In book.Worksheets
        found = found & vbTab & Join(Array(Escaped(page.Name), page.UsedRange.Address, Flag(page.ProtectContents), _
            Flag(page.FilterMode), Flag(page.Visible = xlSheetVisible), CStr(ChartsOfOurs(page))), vbTab)
    Next page
    SheetsOf = Mid(found, 2)
End Function

Private Function OurNamesOf(book As Object) As String
    Dim defined As Object, found As String
    For Each defined In book.Names
        If InStr(UCase(defined.Name), "RS_") > 0 Then found = found & vbTab & Escaped(defined.Name) & vbTab & Escaped(defined.RefersTo)
    Next defined
    OurNamesOf = Mid(found, 2)
End Function

' RefersTo shows a relative reference as it is seen from the active cell, and RefersToR1C1 does not.
Private Function AllNamesOf(book As Object) As String
    Dim defined As Object, found As String
    For Each defined In book.Names
        found = found & vbTab & Escaped(defined.Name) & vbTab & Escaped(defined.RefersTo) & vbTab & Escaped(defined.RefersToR1C1)
    Next defined
    AllNamesOf = Mid(found, 2)
End Function

' By its address, never its Count, which overflows when the whole sheet is selected.
Private Function SelectionIn(book As Object) As String
    Dim part As Object, found As String
    If TypeName(Selection) <> "Range" Then Exit Function
    If ActiveWorkbook.Name <> book.Name Then Exit Function
    found = Escaped(Selection.Worksheet.Name)
    For Each part In Selection.Areas
        found = found & vbTab & Join(Array(CStr(part.Row), CStr(part.Column), CStr(part.Rows.Count), CStr(part.Columns.Count)), vbTab)
    Next part
    SelectionIn = found
End Function
