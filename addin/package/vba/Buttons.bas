Option Explicit
Option Private Module

' True only while a button starts Python, so that no cell formula can.
Public Pressed As Boolean
' True from a click until Python has finished. On a Mac that outlasts the click.
Public Working As Boolean
' The self-test's file stands in for a dialog's, and what would be shown is kept for it.
Public Testing As Boolean, TestFile As String, Transcript As String

Public Sub RatescapeButton(control As IRibbonControl)
    Launch control.ID, control.Tag
End Sub

Public Sub Launch(ByVal job As String, ByVal needs As String)
    Dim chosen As Variant
    On Error GoTo unusable
    If Working Then
        If Not Ask("Ratescape has not finished the last button. If it has stopped, put Excel back as it was and start this one?") Then Exit Sub
        RatescapeStopped
    End If
    If needs = "new" Then
        OpenNew job
        Exit Sub
    End If
    If ActiveWorkbook Is Nothing Then
        Tell "No workbook is open for editing. Open one and click Enable Editing if Excel asks, or click New workbook."
        Exit Sub
    End If
    chosen = AskForFile(needs)
    If VarType(chosen) = vbBoolean Then Exit Sub
    Working = True
    If Not RunJob(job, chosen, ActiveWorkbook.Name) Then Working = False
    #If Mac Then
    #Else
        Working = False
        Release ' Python does this itself, unless it was stopped
    #End If
    Exit Sub
unusable:
    Working = False
    Tell "Excel is not ready (" & Err.Description & "). Finish editing the cell, or close any dialog, and click again."
End Sub

Private Function RunJob(ByVal job As String, ByVal path As String, ByVal bookName As String) As Boolean
    On Error GoTo failed
    Pressed = True
    RunJob = StartPython(job & " " & BUILT_VERSION & " " & AsHex(path) & " " & AsHex(bookName) & " " & AsHex(ThisWorkbook.Name), bookName <> "")
    Pressed = False
    If Not RunJob Then Tell FailureOf("button")
    Exit Function
failed:
    Pressed = False
    #If Mac Then
    #Else
        If Err.Number = 70 Then ' Permission denied
            Tell BLOCKED
            Exit Function
        End If
    #End If
    Tell "Ratescape could not start Python (" & Err.Description & "). Quit Excel, and double-click the Install file in the Ratescape folder."
End Function

' Python writes a file, and Excel takes it as the template of an unsaved workbook.
Private Sub OpenNew(ByVal job As String)
    Dim path As String, book As Object
    path = RatescapeFolder() & IIf(Testing, "RatescapeCheck", "Ratescape") & ".xlsx"
    If Not RunJob(job, path, "") Then Exit Sub
    Set book = Workbooks.Add(path)
    RemoveFile path
    If job = "new_workbench" Then MendFormulas book
End Sub

' A path, an empty text if none is needed, or False if the user cancelled.
Private Function AskForFile(ByVal needs As String) As Variant
    AskForFile = ""
    If needs = "" Then Exit Function
    If (needs = "history" Or needs = "table") And TypeName(Selection) = "Range" Then
        If Selection.Rows.Count > 1 And Selection.Columns.Count > 1 Then
            If needs = "history" Or Not IsOurSheet(Selection.Worksheet.Name) Then Exit Function
        End If
    End If
    If Testing Then
        AskForFile = TestFile
    ElseIf needs = "save" Then
        AskForFile = Application.GetSaveAsFilename("scenarios.csv")
    Else
        AskForFile = Application.GetOpenFilename()
    End If
End Function

' An x and four digits a character, which no shell can misread.
Private Function AsHex(ByVal text As String) As String
    Dim index As Long, digits As String
    For index = 1 To Len(text)
        digits = digits & Right("000" & Hex(AscW(Mid(text, index, 1))), 4)
    Next index
    AsHex = "x" & digits
End Function

Public Sub Tell(ByVal sentence As String, Optional ByVal style As Long = vbExclamation)
    If Not KeptForTest(sentence) Then MsgBox sentence, style, "Ratescape"
End Sub

Public Function Ask(ByVal question As String, Optional ByVal suggestNo As Boolean = False) As Boolean
    Ask = True
    If Not KeptForTest(question) Then Ask = (MsgBox(question, vbYesNo + IIf(suggestNo, vbExclamation + vbDefaultButton2, vbQuestion), "Ratescape") = vbYes)
End Function

' An empty text if the user cancelled.
Public Function AskForText(ByVal question As String, ByVal suggested As String) As String
    AskForText = suggested
    If Not KeptForTest(question) Then AskForText = InputBox(question, "Ratescape", suggested)
End Function

' The workbook, sheet and address of the cells pointed at. Cancel gives False, which Set cannot take.
Public Function AskForCells(ByVal question As String) As String
    Dim chosen As Object
    If KeptForTest(question) Then Exit Function
    On Error GoTo cancelled
    Set chosen = Application.InputBox(Prompt:=Left(question, 255), Title:="Ratescape", Type:=8)
    AskForCells = Escaped(chosen.Worksheet.Parent.Name) & vbTab & Escaped(chosen.Worksheet.Name) & vbTab & chosen.Address
cancelled:
End Function

Private Function KeptForTest(ByVal words As String) As Boolean
    If Testing Then Transcript = Transcript & words & vbLf
    Application.ScreenUpdating = True ' the user must see what the dialog speaks of
    KeptForTest = Testing
End Function
