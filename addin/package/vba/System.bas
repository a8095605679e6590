Option Explicit
Option Private Module

' All that reaches outside Excel: files, and starting Python.
' Python gets -E and -P, so that neither the environment nor the current folder adds to its path.

Private Started As String

Public Const BLOCKED As String = "Windows would not let Excel start Python. The usual cause is Microsoft Defender's rule against " & _
    "Office starting child processes, and installing again will not help. Give docs\for-it.md, in the Ratescape folder, to your IT staff."
Private Const PUT_BACK As String = "Calculation, events and RS Feed are back as they were. Click the button again before you use its results."
Private Const NOT_PUT_BACK As String = "Calculation may still be on manual, with events off and RS Feed moved, so your model may show " & _
    "stale values. Click Help on the Ratescape tab to put them back."

' Where Python and the add-in leave files for each other. A Mac's sandbox allows Excel's own home.
Public Function RatescapeFolder() As String
    #If Mac Then
        RatescapeFolder = Environ("HOME") & "/"
    #Else
        RatescapeFolder = Environ("TEMP") & "\"
    #End If
End Function

' Each Excel has logs of its own, since Windows lets only one program write to a file.
Public Function LogName(ByVal what As String) As String
    If Started = "" Then Started = Format(Now, "yyyymmdd") & "-" & CLng(Timer * 100)
    LogName = "Ratescape-" & what & "-" & Started & ".log"
End Function

Public Function ReadText(ByVal path As String) As String
    Dim handle As Integer, content As String
    handle = FreeFile
    Open path For Binary Access Read Shared As #handle
    content = Space(LOF(handle))
    Get #handle, , content
    Close #handle
    ReadText = content
End Function

Public Sub WriteText(ByVal path As String, ByVal content As String)
    Dim handle As Integer
    handle = FreeFile
    Open path For Output As #handle
    Print #handle, content;
    Close #handle
End Sub

Public Sub RemoveFile(ByVal path As String)
    On Error Resume Next
    Kill path
End Sub

' Why Python stopped: the last line of its log, which is kept.
Public Function FailureOf(ByVal what As String) As String
    Dim lines As Variant, index As Long, why As String, path As String
    path = RatescapeFolder() & LogName(what)
    why = "It gave no reason."
    On Error GoTo unread
    lines = Split(Replace(ReadText(path), vbCr, ""), vbLf)
    For index = 0 To UBound(lines)
        If Trim(lines(index)) <> "" Then why = Right(lines(index), 500)
    Next index
unread:
    FailureOf = "Ratescape's Python stopped. " & why & " " & Cure(path)
End Function

Private Function Cure(ByVal path As String) As String
    Cure = "For the cure, quit Excel and double-click the Install file in the Ratescape folder. The log is " & path
End Function

#If Mac Then
Private Function Quoted(ByVal word As String) As String
    Quoted = "'" & Replace(word, "'", "'\''") & "'"
End Function

' Excel for Mac answers nobody while it waits for a script, so a Python that needs it runs in the background.
' The shell then reports a failure itself, in a way that needs no permission to control another program.
Public Function StartPython(ByVal arguments As String, ByVal needsExcel As Boolean) As Boolean
    Dim python As String, path As String, alert As String
    If Not Pressed Then Exit Function
    path = RatescapeFolder() & LogName("button")
    python = Quoted(GetConfig("INTERPRETER_MAC")) & " -E -P -m addin.press " & arguments & " 2>" & Quoted(path)
    If needsExcel Then
        alert = "osascript -e 'on run said' -e 'activate' -e 'display alert ""Ratescape"" message (item 1 of said)' -e 'end run' "
        alert = alert & """Ratescape's Python stopped. $(tail -n 1 " & Quoted(path) & ") $state """ & Quoted(Cure(path))
        RunShell "(" & python & " || { " & PuttingBack() & "; " & alert & "; }) >/dev/null 2>&1 &"
        StartPython = True
    Else
        StartPython = (RunShell(python & " >/dev/null; echo $?") = "0")
    End If
End Function

' No VBA is waiting when Python dies, so the shell calls it. That needs the permission that Python had.
Private Function PuttingBack() As String
    Dim calling As String
    calling = "osascript -e 'on run said' -e 'tell application ""Microsoft Excel"" to run VB macro (item 1 of said)' -e 'end run' "
    calling = calling & Quoted("'" & Replace(ThisWorkbook.Name, "'", "''") & "'!RatescapeStopped")
    PuttingBack = "if " & calling & "; then state=" & Quoted(PUT_BACK) & "; else state=" & Quoted(NOT_PUT_BACK) & "; fi"
End Function

Private Function RunShell(ByVal line As String) As String
    RunShell = AppleScriptTask("Ratescape.applescript", "RunShell", line)
End Function
#Else
' /C ends the shell when Python ends. That is how xlwings' DLL learns at once that no server is coming.
Private Function PythonLine(ByVal arguments As String, ByVal what As String) As String
    Dim python As String
    python = """" & GetConfig("INTERPRETER_WIN") & """ -E -P -m " & arguments
    PythonLine = """" & Environ("SystemRoot") & "\System32\cmd.exe"" /D /S /C """ & python & " 2> ""%TEMP%\" & LogName(what) & """"""
End Function

Public Function StartPython(ByVal arguments As String, ByVal needsExcel As Boolean) As Boolean
    If Not Pressed Then Exit Function
    StartPython = (RunShell(PythonLine("addin.press " & arguments & " " & Application.Hwnd, "button")) = "0")
    If StartPython Then RemoveFile RatescapeFolder() & LogName("button")
End Function

Private Function RunShell(ByVal line As String) As String
    RunShell = CStr(CreateObject("WScript.Shell").Run(line, 0, True))
End Function
#End If

' xlwings' XLPy gives this to its DLL, which fills in the CLSID.
Public Function XLPyCommand() As String
    #If Mac Then
        XLPyCommand = ""
    #Else
        XLPyCommand = PythonLine("addin.serve $(CLSID)", "functions")
    #End If
End Function
