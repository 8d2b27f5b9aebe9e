"""Words that transcribers often put in brackets. Others are judged by how the text uses them."""

_UNCLEAR = """inaudible unintelligible unclear indistinct indiscernible incomprehensible unk
    undecipherable indecipherable crosstalk ininteligible incomprensible inentendible
    inc inaudível ininteligível incompreensível incompréhensible inintelligible incomprensibile
    inudibile unv unverständlich onverstaanbaar ohörbart uforståelig epäselvä
    niezrozumiałe nesrozumitelné érthetetlen anlaşılmıyor неразборчиво нрзб нерозбірливо
    ακατάληπτο अस्पष्ट نامفهوم
    听不清 聽不清 听不清楚 聽不清楚 不明 不明瞭 聞き取れず 聞き取り不能 불명 청취불능"""
_SOUNDS = """laugh laughs laughing laughter chuckles giggles cough coughs coughing sigh sighs
    sneezes sniffs breath breathes inhales exhales gasps groans cries crying sobs screams whispers
    whispering shouts sings singing clears noise music applause silence pause static rings ringing
    opens closes creaks beeps beeping buzzing footsteps cheering clapping grunts smiles mumbles
    slams knocking barking barks nods sic risa risas ríe tos tose suspiro suspira ruido música
    aplausos silencio pausa riso risos ruído rire rires toux soupir bruit musique applaudissements
    lacht lachen gelächter hustet husten räuspert seufzt geräusch musik applaus ride risate rumore
    musica gelach muziek śmiech gülüyor tertawa смех смеётся смеется кашель шум музыка пауза ضحك
    हँसी 笑 笑声 笑聲 笑い 咳 咳嗽 音乐 音樂 音楽 掌声 掌聲 拍手 噪音 웃음 음악 박수"""
_FILLERS = "uh um uhm er erm eh ah oh mm hm hmm mhm huh äh ähm euh hesitation"

UNCLEAR_WORDS = frozenset(_UNCLEAR.split())
SOUNDS = frozenset(_SOUNDS.split())
FILLERS = frozenset(_FILLERS.split())  # these are speech, though only brackets may have them
