/** How a field's value is spelt in XMP. `authors` are separated by semicolons; `xp` ones are Windows' UTF-16. */
export type Form =
  | 'text'
  | 'number'
  | 'numbers'
  | 'alt'
  | 'authors'
  | 'comment'
  | 'coded'
  | 'version'
  | 'flash'
  | 'spaced'
  | 'pattern'
  | 'xpAlt'
  | 'xpAuthors'
  | 'xpKeywords';

export type Field = readonly [tag: number, property: string, form: Form];

// The mapping is that of CIPA DC-010. Where Adobe's programs use another name, it is theirs; where AEM gives two, so do we.

export const imageFields: readonly Field[] = [
  [0x0102, 'tiff:BitsPerSample', 'numbers'],
  [0x0103, 'tiff:Compression', 'number'],
  [0x0106, 'tiff:PhotometricInterpretation', 'number'],
  [0x010e, 'dc:description', 'alt'],
  [0x010f, 'tiff:Make', 'text'],
  [0x0110, 'tiff:Model', 'text'],
  [0x0112, 'tiff:Orientation', 'number'],
  [0x0115, 'tiff:SamplesPerPixel', 'number'],
  [0x011a, 'tiff:XResolution', 'number'],
  [0x011b, 'tiff:YResolution', 'number'],
  [0x011c, 'tiff:PlanarConfiguration', 'number'],
  [0x0128, 'tiff:ResolutionUnit', 'number'],
  [0x0131, 'xmp:CreatorTool', 'text'],
  [0x013b, 'dc:creator', 'authors'],
  [0x013e, 'tiff:WhitePoint', 'numbers'],
  [0x013f, 'tiff:PrimaryChromaticities', 'numbers'],
  [0x0211, 'tiff:YCbCrCoefficients', 'numbers'],
  [0x0212, 'tiff:YCbCrSubSampling', 'numbers'],
  [0x0213, 'tiff:YCbCrPositioning', 'number'],
  [0x0214, 'tiff:ReferenceBlackWhite', 'numbers'],
  [0x4746, 'xmp:Rating', 'number'],
  [0x8298, 'dc:rights', 'alt'],
  [0x9c9b, 'dc:title', 'xpAlt'],
  [0x9c9c, 'exif:UserComment', 'xpAlt'],
  [0x9c9d, 'dc:creator', 'xpAuthors'],
  [0x9c9e, 'dc:subject', 'xpKeywords'],
  [0x9c9f, 'dc:description', 'xpAlt'],
];

export const photoFields: readonly Field[] = [
  [0x829a, 'exif:ExposureTime', 'number'],
  [0x829d, 'exif:FNumber', 'number'],
  [0x8822, 'exif:ExposureProgram', 'number'],
  [0x8824, 'exif:SpectralSensitivity', 'text'],
  [0x8827, 'exif:ISOSpeedRatings', 'numbers'],
  [0x8827, 'exifEX:PhotographicSensitivity', 'number'],
  [0x8830, 'exifEX:SensitivityType', 'number'],
  [0x8831, 'exifEX:StandardOutputSensitivity', 'number'],
  [0x8832, 'exifEX:RecommendedExposureIndex', 'number'],
  [0x8833, 'exifEX:ISOSpeed', 'number'],
  [0x9000, 'exif:ExifVersion', 'text'],
  [0x9101, 'exif:ComponentsConfiguration', 'numbers'],
  [0x9102, 'exif:CompressedBitsPerPixel', 'number'],
  [0x9201, 'exif:ShutterSpeedValue', 'number'],
  [0x9202, 'exif:ApertureValue', 'number'],
  [0x9203, 'exif:BrightnessValue', 'number'],
  [0x9204, 'exif:ExposureBiasValue', 'number'],
  [0x9205, 'exif:MaxApertureValue', 'number'],
  [0x9206, 'exif:SubjectDistance', 'number'],
  [0x9207, 'exif:MeteringMode', 'number'],
  [0x9208, 'exif:LightSource', 'number'],
  [0x9209, 'exif:Flash', 'flash'],
  [0x920a, 'exif:FocalLength', 'number'],
  [0x9214, 'exif:SubjectArea', 'numbers'],
  [0x9286, 'exif:UserComment', 'comment'],
  [0xa000, 'exif:FlashpixVersion', 'text'],
  [0xa001, 'exif:ColorSpace', 'number'],
  [0xa002, 'exif:PixelXDimension', 'number'],
  [0xa003, 'exif:PixelYDimension', 'number'],
  [0xa004, 'exif:RelatedSoundFile', 'text'],
  [0xa20b, 'exif:FlashEnergy', 'number'],
  [0xa20e, 'exif:FocalPlaneXResolution', 'number'],
  [0xa20f, 'exif:FocalPlaneYResolution', 'number'],
  [0xa210, 'exif:FocalPlaneResolutionUnit', 'number'],
  [0xa214, 'exif:SubjectLocation', 'numbers'],
  [0xa215, 'exif:ExposureIndex', 'number'],
  [0xa217, 'exif:SensingMethod', 'number'],
  [0xa300, 'exif:FileSource', 'number'],
  [0xa301, 'exif:SceneType', 'number'],
  [0xa302, 'exif:CFAPattern', 'pattern'],
  [0xa401, 'exif:CustomRendered', 'number'],
  [0xa402, 'exif:ExposureMode', 'number'],
  [0xa403, 'exif:WhiteBalance', 'number'],
  [0xa404, 'exif:DigitalZoomRatio', 'number'],
  [0xa405, 'exif:FocalLengthIn35mmFilm', 'number'],
  [0xa406, 'exif:SceneCaptureType', 'number'],
  [0xa407, 'exif:GainControl', 'number'],
  [0xa408, 'exif:Contrast', 'number'],
  [0xa409, 'exif:Saturation', 'number'],
  [0xa40a, 'exif:Sharpness', 'number'],
  [0xa40c, 'exif:SubjectDistanceRange', 'number'],
  [0xa420, 'exif:ImageUniqueID', 'text'],
  [0xa430, 'exifEX:CameraOwnerName', 'text'],
  [0xa430, 'aux:OwnerName', 'text'],
  [0xa431, 'exifEX:BodySerialNumber', 'text'],
  [0xa431, 'aux:SerialNumber', 'text'],
  [0xa432, 'exifEX:LensSpecification', 'numbers'],
  [0xa432, 'aux:LensInfo', 'spaced'],
  [0xa433, 'exifEX:LensMake', 'text'],
  [0xa434, 'exifEX:LensModel', 'text'],
  [0xa435, 'exifEX:LensSerialNumber', 'text'],
  [0xa500, 'exifEX:Gamma', 'number'],
];

export const gpsFields: readonly Field[] = [
  [0, 'exif:GPSVersionID', 'version'],
  [5, 'exif:GPSAltitudeRef', 'number'],
  [6, 'exif:GPSAltitude', 'number'],
  [8, 'exif:GPSSatellites', 'text'],
  [9, 'exif:GPSStatus', 'text'],
  [10, 'exif:GPSMeasureMode', 'text'],
  [11, 'exif:GPSDOP', 'number'],
  [12, 'exif:GPSSpeedRef', 'text'],
  [13, 'exif:GPSSpeed', 'number'],
  [14, 'exif:GPSTrackRef', 'text'],
  [15, 'exif:GPSTrack', 'number'],
  [16, 'exif:GPSImgDirectionRef', 'text'],
  [17, 'exif:GPSImgDirection', 'number'],
  [18, 'exif:GPSMapDatum', 'text'],
  [23, 'exif:GPSDestBearingRef', 'text'],
  [24, 'exif:GPSDestBearing', 'number'],
  [25, 'exif:GPSDestDistanceRef', 'text'],
  [26, 'exif:GPSDestDistance', 'number'],
  [27, 'exif:GPSProcessingMethod', 'coded'],
  [28, 'exif:GPSAreaInformation', 'coded'],
  [30, 'exif:GPSDifferential', 'number'],
  [31, 'exif:GPSHPositioningError', 'number'],
];

/** The field with the preceding tag names each coordinate's hemisphere. */
export const coordinateFields: readonly [tag: number, property: string][] = [
  [2, 'exif:GPSLatitude'],
  [4, 'exif:GPSLongitude'],
  [20, 'exif:GPSDestLatitude'],
  [22, 'exif:GPSDestLongitude'],
];

/** A date is spread over three fields: itself, its fraction of a second, and its time zone. */
export const dateFields: readonly [tag: number, fraction: number, zone: number, property: string][] = [
  [0x0132, 0x9290, 0x9010, 'xmp:ModifyDate'],
  [0x9003, 0x9291, 0x9011, 'exif:DateTimeOriginal'],
  [0x9003, 0x9291, 0x9011, 'photoshop:DateCreated'],
  [0x9004, 0x9292, 0x9012, 'xmp:CreateDate'],
];
